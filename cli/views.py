"""Results as short tables, in planners' words."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fastgraph.clock import format_duration
from fastgraph.words import counted, minutes, percent

from .terminal import print_table, say

if TYPE_CHECKING:
    from fastgraph import PlanResult

Figures = Mapping[str, Any]
#: Longer tables are cut to their most important rows, unless asked for whole.
SHORT_ROWS = 15
_WORST_ROWS = 5


def show_figures(columns: Sequence[tuple[str, Figures]], max_wait_s: int) -> None:
    rows: dict[str, Callable[[Figures], object]] = {
        "Passengers, all days": lambda f: f["passengers"],
        f"Served within {format_duration(max_wait_s)}": lambda f: f["served"],
        "Share served": lambda f: percent(f["served"], f["passengers"]),
        "  with late buses": lambda f: percent(f["late"]["served"], f["passengers"]),
        "Mean wait": lambda f: minutes(f["mean_wait_s"]),
        "  with late buses ": lambda f: minutes(f["late"]["mean_wait_s"]),
        "Median wait": lambda f: minutes(f["median_wait_s"]),
        "9 in 10 wait at most": lambda f: minutes(f["p90_wait_s"]),
        "  with late buses  ": lambda f: minutes(f["late"]["p90_wait_s"]),
        "Stranded (no later bus)": lambda f: f["stranded"],
        "Departures": lambda f: f["departures"],
        "Vehicles": lambda f: f["vehicles"],
        "  on the road, at lines' peaks": lambda f: f["vehicles_on_road"],
        "Hours in service": lambda f: f"{f['service_hours']:,.1f}",
        "Hours running empty": lambda f: f"{f['empty_hours']:,.1f}",
        "Gaps of 30 min or more": lambda f: f["long_gaps"],
        "Longest gap": lambda f: minutes(f["longest_gap_s"]),
        "Fullest bus, average day": lambda f: f"{f['peak_load']:,.1f}",
    }
    if columns[-1][1]["with_capacity"] is not None:
        rows["Buses over capacity"] = lambda f: f["over_capacity"]
        rows["Left behind by a full bus"] = lambda f: f["left_behind"]
        rows["Mean wait, counting that"] = lambda f: minutes(f["with_capacity"]["mean_wait_s"])
    print_table(
        ["", *(name for name, _ in columns)],
        ([label, *(cell(figures) for _, figures in columns)] for label, cell in rows.items()),
    )


def show_plan(result: "PlanResult") -> None:
    """The plan beside today and today evened out: overall, in the part changed, and by day."""
    from fastgraph.present.wording import describe_connection, headline

    say(headline(result))
    columns = [("today", result.today), ("evened out", result.evened)]
    if result.plan != "current" or not result.today:
        columns.append((result.plan, vars(result)))
    show_figures([(name, each) for name, each in columns if each], result.max_wait_s)
    if part := result.changed:
        when = f", {' to '.join(part['between'])}" if part["between"] else ""
        which = f"line {', '.join(part['lines'])}" if result.settings["lines"] else "every line"
        say(f"The part that was free to change ({which}{when}):")
        show_figures([("today", part["today"]), (result.plan, part["plan"])], result.max_wait_s)
    if days := result.by_day or (result.held_out or {}).get("by_day"):
        say(f"On each {'day given' if result.by_day else 'held-out day'}, with late buses:")
        _show_days(days)
    if result.buses_by_line:
        _show_buses(result.buses_by_line)
    if broken := (result.connections or {}).get("broken"):
        more = f" The first {SHORT_ROWS} follow, and --json has all." * (len(broken) > SHORT_ROWS)
        say(
            f"Broken connections: {len(broken):,}.{more}",
            *map(describe_connection, broken[:SHORT_ROWS]),
            "",
        )


def each_day(result: "PlanResult") -> Iterator["PlanResult"]:
    """A result and its other day types', each under a heading if there are several."""
    for own in (result, *(type(result)(**other) for other in result.other_days)):
        if result.other_days:
            say("", f"== {own.day} ==")
        yield own


def _show_days(days: Sequence[Figures]) -> None:
    sides = [side for side in ("today", "evened", "plan") if side in days[0]]

    def row(day: Figures) -> list[object]:
        shares = [day[side]["late"]["served"] / day["passengers"] for side in sides]
        waits = [(day[side]["late"]["mean_wait_s"] or 0) / 60 for side in sides]
        return [
            day["day"],
            day["passengers"],
            *(f"{share:.1%}" for share in shares),
            *[f"{100 * (shares[-1] - shares[0]):+.1f}"] * (len(sides) > 1),
            *(f"{wait:.1f}" for wait in waits),
            *[f"{waits[-1] - waits[0]:+.1f}"] * (len(sides) > 1),
        ]

    names = [*sides, *["change"] * (len(sides) > 1)]
    headings = [f"{kind}\n{name}" for kind in ("Served", "Wait, min") for name in names]
    print_table(["Day", "Riders", *headings], map(row, days))


def _show_buses(lines: Sequence[Figures]) -> None:
    def moved(line: Figures) -> int:
        return int(abs(line["vehicles"] - line.get("vehicles_today", 0)))

    if len(lines) > SHORT_ROWS:
        say(f"The {SHORT_ROWS} of {len(lines):,} lines whose buses change most (--json has all):")
        lines = sorted(lines, key=moved, reverse=True)[:SHORT_ROWS]

    def cell(line: Figures, key: str) -> str:
        return " → ".join(f"{line[each]:,}" for each in (f"{key}_today", key) if each in line)

    print_table(
        ["Line", "Vehicles", "Departures"],
        ([line["name"], cell(line, "vehicles"), cell(line, "departures")] for line in lines),
    )


def show_losers(change: Figures) -> None:
    """The hours and stops at which waiting grows."""

    def growth(row: Figures) -> float:
        return float((row["mean_wait_after_s"] - row["mean_wait_before_s"]) * row["riders"])

    def cells(row: Figures) -> list[object]:
        waits = " → ".join(minutes(row[f"mean_wait_{when}_s"]) for when in ("before", "after"))
        return [row["riders"], row["longer_wait"], waits]

    headings = ["Riders", "Wait longer", "Mean wait"]
    if hours := [row for row in change["hours"] if growth(row) > 0]:
        say("The hours in which the mean wait grows:")
        print_table(["Hour", *headings], ([f"{r['hour']:02d}:00", *cells(r)] for r in hours))
    if stops := change["stops"]:
        say(f"The mean wait grows at {counted(len(stops), 'stop')}. It adds most waiting at:")
        print_table(["Stop", *headings], ([r["name"], *cells(r)] for r in stops[:_WORST_ROWS]))
    if stop_hours := change["stop_hours"]:
        say("The worst hours at a stop (--json has more):")
        rows = ([r["name"], f"{r['hour']:02d}:00", *cells(r)] for r in stop_hours[:_WORST_ROWS])
        print_table(["Stop", "Hour", *headings], rows)


def busiest(lines: Sequence[Figures], *, every: bool) -> list[int]:
    """The positions of the lines to show."""
    if every or len(lines) <= SHORT_ROWS:
        return list(range(len(lines)))
    say(f"The {SHORT_ROWS} busiest of {len(lines):,} lines (--all-lines shows every one):")
    return sorted(range(len(lines)), key=lambda line: -lines[line]["passengers"])[:SHORT_ROWS]
