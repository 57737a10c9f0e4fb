"""`export`: a plan as a table or a GTFS feed, from the graph alone."""

import datetime as dt
from pathlib import Path
from typing import Any

from fastgraph import progress
from fastgraph.api import inputs
from fastgraph.api.opening import open_graph
from fastgraph.errors import InputError
from fastgraph.files import PathLike, atomic_write, check_writable
from fastgraph.formats.dates import to_date, to_days
from fastgraph.formats.gtfs.compose import FeedFacts, compose_feed
from fastgraph.formats.gtfs.feed import pack, unpack
from fastgraph.formats.gtfs.retime import retime_feed
from fastgraph.formats.route_tables import write_timetable
from fastgraph.model.plan import CURRENT


def export(
    plan: str,
    out: PathLike,
    *,
    db: PathLike | None = None,
    all_dates: bool = False,
    agency: str | None = None,
    agency_url: str | None = None,
    timezone: str | None = None,
    start_date: dt.date | str | None = None,
    end_date: dt.date | str | None = None,
) -> dict[str, Any]:
    """Write a plan to a `.csv` of departures, or to a `.zip` that is a GTFS feed.

    A loaded feed is written back with the plan on the loaded date or, with `all_dates`, on every
    date that runs the same services. The other options complete a feed made from plain tables.
    Returns `plan`, `file`, `departures` and `dates`, on which the plan runs in a feed.
    """
    path = Path(out)
    if path.suffix.lower() not in (".csv", ".zip"):
        raise InputError(f"{path}: export writes a .csv (departures) or a .zip (GTFS).")
    check_writable(path)
    with open_graph(db) as store:
        stored, network, record = store.plan(plan), store.network(), store.record()
        days: list[int] = []
        if path.suffix.lower() == ".csv":
            write_timetable(path, network, stored)
        else:
            with progress.task("Writing the feed"):
                if network.has_timetable:
                    every = [route.id for route in network.routes]
                    fixed = every if plan == CURRENT else stored.record["settings"]["fixed_routes"]
                    day = to_days(dt.date.fromisoformat(record["date"]))
                    files, days = retime_feed(
                        unpack(store.feed()),
                        network,
                        stored,
                        day,
                        all_dates=all_dates,
                        fixed=set(fixed),
                    )
                else:
                    facts = _facts(record, agency, agency_url, timezone, start_date, end_date)
                    files = compose_feed(
                        network, stored.timetable(len(network.routes)), stored.buses.block, facts
                    )
                    days = list(range(to_days(facts.start_date), to_days(facts.end_date) + 1))
                with atomic_write(path) as draft:
                    draft.write_bytes(pack(files))
    return {
        "plan": plan,
        "file": str(path),
        "departures": len(stored.buses.route),
        "dates": [to_date(day).isoformat() for day in days],
    }


def _facts(
    record: dict[str, Any],
    agency: str | None,
    agency_url: str | None,
    timezone: str | None,
    start_date: dt.date | str | None,
    end_date: dt.date | str | None,
) -> FeedFacts:
    """The dates default to the passengers' own."""
    days = record["days"] if start_date is None and record["days"] else [start_date]
    start, end = (
        inputs.date("--start-date", days[0]),
        inputs.date("--end-date", end_date or days[-1]),
    )
    timezone = timezone or record["timezone"]
    if timezone and agency and agency_url and start and end:
        return FeedFacts(
            agency=agency, agency_url=agency_url, timezone=timezone, start_date=start, end_date=end
        )
    wanted = {
        "--timezone (such as Asia/Singapore)": timezone,
        "--agency NAME": agency,
        "--agency-url URL": agency_url,
        "--start-date YYYY-MM-DD (and --end-date)": start,
    }
    missing = ", ".join(option for option, value in wanted.items() if not value)
    raise InputError(f"A GTFS feed must state things that plain tables do not. Add {missing}.")
