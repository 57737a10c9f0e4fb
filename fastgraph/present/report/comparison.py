"""Tables that set a plan's figures beside others', and say which way each has gone."""

from collections.abc import Callable, Sequence
from html import escape
from typing import NamedTuple

from fastgraph.present.report.subject import Figures, Subject
from fastgraph.words import counted, minutes, shortened

MORE, LESS, NEITHER = 1, -1, 0


class Row(NamedTuple):
    key: str
    heading: str
    values: Sequence[float | None]
    #: How a value and a change are written.
    show: Callable[[float], str]
    #: Whether `MORE` or `LESS` is better, or `NEITHER`.
    better: int
    #: The least difference that `show` shows. Changes are of the values as they are shown.
    least: float = 1
    show_change: Callable[[float], str] | None = None


def whole(value: float) -> str:
    return f"{value:,.0f}"


def rider_rows(sides: Sequence[Figures], riders: int, prefix: str = "") -> list[Row]:
    """`sides` have `served`, `mean_wait_s` and `p90_wait_s`."""
    shares = [100 * each["served"] / riders if riders else None for each in sides]
    mean, p90 = ([each[key] for each in sides] for key in ("mean_wait_s", "p90_wait_s"))
    return [
        Row(
            f"{prefix}share",
            "Riders served",
            shares,
            "{:.1f}%".format,
            MORE,
            0.1,
            "{:.1f} pt".format,
        ),
        Row(f"{prefix}mean_wait_s", "Mean wait", mean, minutes, LESS, 6),
        Row(f"{prefix}p90_wait_s", "9 in 10 wait at most", p90, minutes, LESS, 6),
    ]


def felt_row(sides: Sequence[Figures], prefix: str = "") -> Row:
    waits = [each.get("felt_wait_s") for each in sides]
    return Row(f"{prefix}felt_wait_s", "Felt wait", waits, minutes, LESS, 6)


def table(columns: Sequence[tuple[str, str]], rows: Sequence[Row]) -> str:
    """`columns` are a role, which the cells' ids start with, and a heading.

    The change is from the first column to the last.
    """
    headings = [shortened(heading, 24) for _, heading in columns] + ["Change"] * (len(columns) > 1)
    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in headings)
    body = "".join(
        f'<tr id="row-{row.key}"><th scope="row">{escape(row.heading)}</th>'
        + "".join(
            f'<td id="{role}-{row.key}">{"–" if value is None else row.show(value)}</td>'
            for (role, _), value in zip(columns, row.values, strict=True)
        )
        + _change(row) * (len(columns) > 1)
        + "</tr>"
        for row in rows
    )
    return (
        "<table "
        f'class="figures"><thead><tr><td></td>{head}</tr></thead><tbody>{body}</tbody></table>'
    )


def _change(row: Row) -> str:
    before, after, show = row.values[0], row.values[-1], row.show_change or row.show
    verdict, text = "", "–"
    if before is not None and after is not None:
        before, after = (round(value / row.least) * row.least for value in (before, after))
        text = "none"
        if after != before:
            text = ("+" if after > before else "−") + show(abs(after - before))
            if row.better:
                verdict = "better" if (after - before) * row.better > 0 else "worse"
    return f'<td id="change-{row.key}" class="{verdict}">{text}</td>'


def all_figures(subject: Subject) -> str:
    """Beside today, it shows today evened out too."""
    sides, plan = subject.sides, subject.plan
    shown = [("base", side.label, side.figures) for side in sides[:-1]]
    if shown and sides[0].is_today:
        shown.append(("evened", "Evened out", plan["evened"]))
    shown.append(("plan", sides[-1].label, plan))
    each = [figures for _, _, figures in shown]
    span = f", in all {counted(subject.days, 'day')}" * (subject.days > 1)

    def row(key: str, heading: str, better: int, decimals: int = 0) -> Row:
        values = [figures[key] for figures in each]
        return Row(key, heading, values, f"{{:,.{decimals}f}}".format, better, 0.1**decimals)

    late = rider_rows([figures["late"] for figures in each], plan["passengers"], "late_")
    on_time = [figures["on_time"] and 100 * figures["on_time"] for figures in each]
    rows = [
        *rider_rows(each, plan["passengers"]),
        felt_row(each),
        *(own._replace(heading=f"{own.heading}, with late buses") for own in late),
        row("served", f"Riders served{span}", MORE),
        row("stranded", f"Riders with no later bus{span}", LESS),
        *[row("left_behind", f"Riders left behind by a full bus{span}", LESS)]
        * bool(plan["with_capacity"]),
        row("departures", "Departures a day", NEITHER),
        row("long_gaps", "Gaps of 30 min or more, a day", LESS),
        row("vehicles", "Vehicles", LESS),
        row("platform_hours", "Platform hours a day", LESS, 1),
        row("service_hours", "Hours in service, a day", NEITHER, 1),
        row("empty_hours", "Hours running empty, a day", LESS, 1),
        row("layover_hours", "Hours of layover, a day", NEITHER, 1),
        row("kilometres", "Kilometres a day", LESS),
        row("line_changes", "Times that a bus changes line, a day", LESS),
        Row(
            "on_time",
            "Trips leaving within 5 min",
            on_time,
            "{:.1f}%".format,
            MORE,
            0.1,
            "{:.1f} pt".format,
        ),
    ]
    return table([(role, label) for role, label, _ in shown], rows)
