"""Results as short tables, in planners' words."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fastgraph.clock import format_duration
from fastgraph.words import counted, minutes, percent

from .terminal import print_table, say

if TYPE_CHECKING:
    from fastgraph import DataSummary

Figures = Mapping[str, Any]
#: Longer tables are cut to their most important rows, unless asked for whole.
SHORT_ROWS = 15


def show_figures(columns: Sequence[tuple[str, Figures]], max_wait_s: int) -> None:
    rows: dict[str, Callable[[Figures], object]] = {
        "Passengers": lambda f: f["passengers"],
        f"Served within {format_duration(max_wait_s)}": lambda f: f["served"],
        "Share served": lambda f: percent(f["served"], f["passengers"]),
        "Mean wait": lambda f: minutes(f["mean_wait_s"]),
        "Median wait": lambda f: minutes(f["median_wait_s"]),
        "9 in 10 wait at most": lambda f: minutes(f["p90_wait_s"]),
        "Stranded (no later bus)": lambda f: f["stranded"],
        "Departures": lambda f: f["departures"],
        "Vehicles": lambda f: f["vehicles"],
        "Vehicle-hours": lambda f: f"{f['vehicle_hours']:,.1f}",
        "Longest gap": lambda f: minutes(f["longest_gap_s"]),
        "Fullest bus, average day": lambda f: f"{f['peak_load']:,.1f}",
    }
    if columns[-1][1]["over_capacity"] is not None:
        rows["Buses over capacity"] = lambda f: f["over_capacity"]
    print_table(
        ["", *(name for name, _ in columns)],
        ([label, *(cell(figures) for _, figures in columns)] for label, cell in rows.items()),
    )


def busiest(lines: Sequence[Figures], *, every: bool) -> list[int]:
    """The positions of the lines to show."""
    if every or len(lines) <= SHORT_ROWS:
        return list(range(len(lines)))
    say(f"The {SHORT_ROWS} busiest of {len(lines):,} lines (--all-lines shows every one):")
    return sorted(range(len(lines)), key=lambda line: -lines[line]["passengers"])[:SHORT_ROWS]


def show_data(summary: "DataSummary") -> None:
    sizes = map(
        counted,
        (summary.lines, summary.routes, summary.stops, summary.passengers),
        ("line", "route", "stop", "passenger"),
    )
    say(f"{', '.join(sizes)}{' (all simulated)' * summary.simulated}.")
    if summary.days:
        first, last = summary.days[0], summary.days[-1]
        several = f"{len(summary.days)} days, {first} to {last}, pooled by time of day"
        say(f"Passengers are from {first if first == last else several}.")
    if summary.date:
        say(
            f"Timetable of {summary.date} ({summary.date_reason}): {summary.departures:,} "
            "departures, stored as the plan `current`."
        )
    if summary.fixed_routes:
        say(f"Not retimed, as not buses: {counted(summary.fixed_routes, 'route')}. See --retime.")
    if summary.unroutable:
        say(
            f"No route can carry {counted(summary.unroutable, 'passenger')}. "
            "They are kept, and count as stranded."
        )
    print_table(
        ["File", "Rows read", "Kept", "Dropped"],
        ([f["file"], f["read"], f["kept"], f["read"] - f["kept"]] for f in summary.files),
    )
    for account in summary.files:
        for drop in account["dropped"]:
            say(f"Dropped {drop['rows']:,}: {drop['reason']}. {account['file']}, {drop['example']}")
