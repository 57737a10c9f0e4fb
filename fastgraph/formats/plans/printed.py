"""A plan as timetables to print: one for each line and direction, each stop, and each block."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from fastgraph.files import atomic_write
from fastgraph.formats.plans.block_sheets import BlockSheet, block_sheets
from fastgraph.formats.plans.sheets import (
    TIMING_POINTS,
    DayPlan,
    DirectionSheet,
    directions,
    natural_order,
)

#: A stop's poster has this many lines side by side, and then starts another table.
_LINES_ACROSS = 3


def write_printed(
    path: Path, days: Sequence[DayPlan], agency: str, validity: Mapping[str, str]
) -> None:
    """`validity` says in words when each day type runs, by its name."""
    by_line: list[str] = []
    by_stop: list[str] = []
    by_block: list[str] = []
    for day in days:
        small_print = escape(
            " · ".join(filter(None, (agency, day.type.name.capitalize(), validity[day.type.name])))
        )
        by_line += [_line_table(each, small_print) for each in directions(day.network, day.plan)]
        by_stop += _stop_tables(day, small_print)
        by_block += [_block_table(each, small_print) for each in block_sheets(day)]
    page = Template(files(__package__).joinpath("printed.html").read_text("utf-8")).substitute(
        title=escape(f"{agency or 'Bus'} timetables"),
        plan=escape(days[0].plan.name),
        by_line="\n".join(by_line),
        by_stop="\n".join(by_stop),
        by_block="\n".join(by_block),
    )
    with atomic_write(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _clock(seconds: int | None) -> str:
    """Rounded down, so that a rider who comes at the printed minute has not missed the bus."""
    return "–" if seconds is None else f"{seconds // 3600 % 24:02d}:{seconds // 60 % 60:02d}"


def _table(kind: str, title: str, small_print: str, headings: Sequence[str], rows: str) -> str:
    """The title is part of the table's head, so that it is repeated on every page."""
    cells = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    return (
        f'<table class="{kind}"><thead><tr><td class="title" colspan="{len(headings)}">'
        f"<h3>{title}</h3><p>{small_print}</p></td></tr><tr>{cells}</tr></thead>"
        f"<tbody>{rows}</tbody></table>"
    )


def _line_table(direction: DirectionSheet, small_print: str) -> str:
    rows = "".join(
        f"<tr>{''.join(f'<td>{_clock(time)}</td>' for time in trip.times)}</tr>"
        for trip in direction.trips
    )
    title = f"<b>{escape(direction.line)}</b> to {escape(direction.headsign)}"
    kind = "line wide" if len(direction.points) > TIMING_POINTS + 3 else "line"
    return _table(kind, title, small_print, list(map(escape, direction.points)), rows)


def _block_table(block: BlockSheet, small_print: str) -> str:
    rows: list[tuple[str, str, str, int, int, str]] = []
    for trip in block.trips:
        if trip.pulls_out is not None:
            feeds = f"Block {trip.block_id}" * bool(trip.block_id)
            rows.append(("Pull-out", block.depot, trip.origin, trip.pulls_out, trip.leaves, feeds))
        after = (("empty", trip.empty_s), ("layover", trip.layover_s))
        then = ", ".join(f"{round(s / 60)} min {what}" for what, s in after if round(s / 60))
        line = trip.route.line_name
        rows.append((line, trip.origin, trip.destination, trip.leaves, trip.arrives, then))
        if trip.pulls_in is not None:
            rows.append(("Pull-in", trip.destination, block.depot, trip.arrives, trip.pulls_in, ""))
    cells = (
        (line, origin, _clock(leaves), destination, _clock(arrives), then)
        for line, origin, destination, leaves, arrives, then in rows
    )
    body = "".join(f"<tr>{''.join(f'<td>{escape(c)}</td>' for c in row)}</tr>" for row in cells)
    distance = "" if block.kilometres is None else f", {block.kilometres:,.0f} km"
    cost = f"{block.platform_s / 3600:.1f} platform hours{distance}"
    title = f"Vehicle {block.vehicle} <small>{cost}</small>"
    return _table(
        "block", title, small_print, ["Line", "From", "Leaves", "To", "Arrives", "Then"], body
    )


def _stop_tables(day: DayPlan, small_print: str) -> Iterator[str]:
    network, stops = day.network, day.network.stops
    leaving: defaultdict[int, defaultdict[tuple[str, str], list[int]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for route, departures in zip(
        network.routes, day.plan.timetable(len(network.routes)), strict=True
    ):
        for stop, picks_up, times in zip(
            route.stops.tolist(), route.pickup, route.times(departures), strict=True
        ):
            if picks_up and len(times):
                leaving[stop][route.line_name, route.headsign] += times.tolist()
    for stop in sorted(leaving, key=lambda stop: (stops.names[stop], stops.ids[stop])):
        services = sorted(
            leaving[stop], key=lambda service: (natural_order(service[0]), service[1])
        )
        title = (
            f"{escape(stops.names[stop])} <small>Stop "
            f"{escape(stops.codes[stop] or stops.ids[stop])}</small>"
        )
        for first in range(0, len(services), _LINES_ACROSS):
            own = services[first : first + _LINES_ACROSS]
            headings = ["Hour", *(f"<b>{escape(line)}</b> to {escape(to)}" for line, to in own)]
            yield _table(
                "stop", title, small_print, headings, _by_hour([leaving[stop][s] for s in own])
            )


def _by_hour(columns: Sequence[list[int]]) -> str:
    minutes: defaultdict[int, list[list[str]]] = defaultdict(lambda: [[] for _ in columns])
    for at, times in enumerate(columns):
        for time in sorted(times):
            minutes[time // 3600][at].append(f"{time // 60 % 60:02d}")
    return "".join(
        f'<tr><th scope="row">{hour % 24:02d}</th>'
        + "".join(f"<td>{' '.join(own)}</td>" for own in minutes[hour])
        + "</tr>"
        for hour in sorted(minutes)
    )
