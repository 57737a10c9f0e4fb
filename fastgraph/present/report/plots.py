"""A sweep, or a trade-off, as a picture."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from fastgraph.clock import format_duration
from fastgraph.files import atomic_write
from fastgraph.model.settings import ALGORITHMS

#: Okabe and Ito's colours, which colour-blind readers can tell apart; one for each algorithm.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#56B4E9", "#009E73", "#CC79A7", "#E69F00")
_MARKERS = "*os^xDv"
_AXES = {
    "departures": "Departures on each route",
    "max-wait": "Longest wait (seconds)",
    "passengers": "Passengers",
    "rho": "Overlap limit ρ",
    "epsilon": "Threshold step ε",
}


def plot_sweep(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    vary, values = rows[0]["vary"], sorted({row["value"] for row in rows})
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = {"served": "Passengers served", "solve_s": "Time to solve (seconds)"}
    for axes, (key, title) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for name, colour, marker in zip(ALGORITHMS, _COLOURS, _MARKERS, strict=True):
            points = sorted((row["value"], row[key]) for row in rows if row["algorithm"] == name)
            if points:
                x, y = zip(*points, strict=True)
                axes.plot(x, y, color=colour, marker=marker, fillstyle="none", label=name)
        if vary == "epsilon":
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xticks(values, [f"{value:,}" for value in values])
        axes.yaxis.set_major_formatter("{x:,.0f}" if key == "served" else "{x:g}")
        axes.set(xlabel=_AXES[vary], ylabel=title, ylim=(0, axes.get_ylim()[1] * 1.05))
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=7)
    _save(figure, path)


def plot_tradeoff(tradeoff: Mapping[str, Any], path: Path) -> None:
    """Riders served and the mean wait, against vehicles and against platform hours."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    threshold, riders = format_duration(tradeoff["max_wait_s"]), max(tradeoff["passengers"], 1)
    measures = {
        "served": (f"Riders served within {threshold} (%)", 100 / riders),
        "mean_wait_s": ("Mean wait (minutes)", 1 / 60),
    }
    costs = {"vehicles": "Vehicles", "platform_hours": "Platform hours a day"}
    grid = figure.subplots(2, 2, sharex="col", sharey="row")
    for row, (measure, (title, scale)) in zip(grid, measures.items(), strict=True):
        for axes, (cost, cost_title) in zip(row, costs.items(), strict=True):
            for name, points, style in (
                ("Plans", tradeoff["points"], {"color": _COLOURS[1], "marker": "o"}),
                ("Today", [tradeoff["today"]], {"color": _COLOURS[2], "marker": "D", "ls": ""}),
            ):
                if all(points):
                    x = [point[cost] for point in points]
                    on_time = [(point[measure] or 0) * scale for point in points]
                    late = [(point["late"][measure] or 0) * scale for point in points]
                    axes.plot(x, on_time, label=f"{name}, buses on time", **style)
                    faint = style | {"fillstyle": "none", "alpha": 0.7, "ls": style.get("ls", ":")}
                    axes.plot(x, late, label=f"{name}, late buses", **faint)
            axes.set(xlabel=cost_title, ylabel=title)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.label_outer()
            axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with atomic_write(path) as draft:
        figure.savefig(draft, dpi=130, format=path.suffix[1:].lower())
