"""The account of a load, in which a wrong reading of a file shows at a glance."""

import csv
import sys
from typing import TYPE_CHECKING

from fastgraph.words import counted

from .terminal import plain, print_table, say
from .views import SHORT_ROWS

if TYPE_CHECKING:
    from fastgraph import DataSummary

_BAR_WIDTH = 30


def show_data(summary: "DataSummary") -> None:
    from fastgraph.present.wording import describe_inference

    sizes = map(
        counted,
        (summary.lines, summary.routes, summary.stops, summary.passengers),
        ("line", "route", "stop", "passenger"),
    )
    say(f"{', '.join(sizes)}{' (all simulated)' * summary.simulated}.")
    if summary.days:
        first, last = summary.days[0], summary.days[-1]
        say(
            "Passengers are from "
            f"{first if first == last else f'{len(summary.days)} days, {first} to {last}'}."
        )
    if summary.departures:
        of_date = f" of {summary.date} ({summary.date_reason})" if summary.date else ""
        say(f"Timetable{of_date}: {summary.departures:,} departures, stored as the plan `current`.")
    say(*describe_inference(summary.to_dict()))
    _show_what_stays(summary)
    if summary.unroutable:
        say(
            f"No route can carry {counted(summary.unroutable, 'passenger')}, even with changes. "
            "They are kept, and count as stranded."
        )
    if len(summary.day_types) > 1:
        keys = ("name", "date", "dates", "routes", "departures", "passengers")
        print_table(
            ["Day type (--day)", "Timetable of", "Dates", "Routes", "Departures", "Passengers"],
            ([each[key] for key in keys] for each in summary.day_types),
            text_columns=2,
        )
    _show_files(summary)
    _show_unknown_stops(summary)
    _show_hours(summary)


def _show_what_stays(summary: "DataSummary") -> None:
    for reason, trips in summary.not_retimed.items():
        hint = "" if reason == "on-demand service" else " See --retime."
        say(f"Not retimed, as {reason}: {counted(trips, 'trip')}.{hint}")
    if summary.fixed_trips:
        say(
            f"Plans will not move {counted(summary.fixed_trips, 'trip')} of only some weeks, such "
            "as a school's."
        )
    if summary.connections:
        say(
            f"Plans will keep {counted(summary.connections, 'connection')}: timed or in-seat "
            "transfers, and pulses."
        )


def _show_files(summary: "DataSummary") -> None:
    print_table(
        ["File", "Rows read", "Kept", "Dropped"],
        ([f["file"], f["read"], f["kept"], f["read"] - f["kept"]] for f in summary.files),
    )
    for account in summary.files:
        if account.get("kind"):
            columns = (
                o if o == theirs else f"{o}={theirs}" for o, theirs in account["columns"].items()
            )
            say(f"{account['file']} was read as {account['kind']}, from: {', '.join(columns)}.")
        for drop in account["dropped"]:
            say(f"Dropped {drop['rows']:,}: {drop['reason']}. {account['file']}, {drop['example']}")


def _show_unknown_stops(summary: "DataSummary") -> None:
    if not summary.unknown_stops:
        return
    say(
        "",
        f"Unknown stops: {len(summary.unknown_stops):,}. `load --unknown-stops FILE` lists all of "
        "them in this form, to be checked and given as --stop-map:",
    )
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["from_stop", "stop_id", "riders"])
    for row in summary.unknown_stops[:SHORT_ROWS]:
        likely = row["likely"][0]["stop_id"] if row["likely"] else ""
        writer.writerow([plain(row["from_stop"]), plain(likely), row["riders"]])


def _show_hours(summary: "DataSummary") -> None:
    if not summary.riders_by_hour:
        return
    say("", f"Passengers reach their stops from {' to '.join(summary.time_span)}. By hour:")
    most = max(summary.riders_by_hour.values())
    for hour, riders in summary.riders_by_hour.items():
        bar, width = "#" * round(_BAR_WIDTH * riders / most), len(f"{most:,}")
        print(f"  {hour}  {riders:>{width},}  {bar}".rstrip())
