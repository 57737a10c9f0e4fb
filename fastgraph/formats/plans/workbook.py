"""A plan as a workbook, for people to read and edit, and such a workbook read back."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S
from fastgraph.files import atomic_write
from fastgraph.formats.plans.block_sheets import BlockSheet, block_sheets
from fastgraph.formats.plans.sheets import DayPlan, DirectionSheet, directions
from fastgraph.formats.tables.delimited import HEAD_ROWS
from fastgraph.formats.tables.layout import Header, Layout, column_key
from fastgraph.formats.tables.table import Table
from fastgraph.options.reading import ReadOptions

#: The columns after a timetable's timing points. The first two mark a sheet as a timetable.
_ROUTE, _FIXED, _VEHICLE, _DAY = "Route id", "Fixed", "Vehicle", "Day type"
_HINT = (
    "To move a trip, change its first time; the later ones are worked out again on import. "
    "Rows may be added or deleted. Put yes under Fixed to keep a trip where it is."
)
_LONGEST_SHEET_NAME = 31
_HEADER_ROW = 3


def write_workbook(path: Path, days: Sequence[DayPlan], facts: Mapping[str, str]) -> None:
    """`facts` head the summary. Text is always written as text, never as a formula."""
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with (
        atomic_write(path) as draft,
        draft.open("wb") as file,
        xlsxwriter.Workbook(file, options) as book,
    ):
        writer = _Writer(book)
        writer.summary(days, facts)
        for day in days:
            suffix = f" {day.type.name[:3]}" * (len(days) > 1)
            for direction in directions(day.network, day.plan):
                writer.timetable(direction, day.type.name, suffix)
        sheets = [(day.type.name, block) for day in days for block in block_sheets(day)]
        writer.vehicles(sheets)
        writer.blocks(sheets)


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book, self._names = book, {"history", "blocks", "vehicles"}
        self._title = book.add_format({"bold": True, "font_size": 14})
        self._hint = book.add_format({"italic": True, "font_color": "#55616d"})
        self._heading = book.add_format(
            {"bold": True, "text_wrap": True, "valign": "bottom", "align": "center", "bottom": 1}
        )
        self._clock = book.add_format({"num_format": "[hh]:mm", "align": "center"})
        self._centred = book.add_format({"align": "center"})

    def summary(self, days: Sequence[DayPlan], facts: Mapping[str, str]) -> None:
        sheet = self._sheet("Summary")
        sheet.write_string(0, 0, f"Timetable: {days[0].plan.name}", self._title)
        for row, pair in enumerate(facts.items(), 1):
            sheet.write_row(row, 0, pair)
        row = len(facts) + 2
        headings = [
            "Day type",
            "Line",
            "Trips",
            "Trips today",
            "Vehicles",
            "First",
            "Last",
            "Hours",
            "Platform hours",
        ]
        sheet.write_row(row, 0, headings, self._heading)
        for day in days:
            day_type, network, trips = day.type, day.network, day.blocks
            line = network.lines.of_route[trips.route]
            today = np.bincount(network.lines.of_route, [len(r.trips) for r in network.routes])
            parts = [(name, line == n, today[n]) for n, name in enumerate(network.lines.names)]
            for name, own, trips_today in [*parts, ("All lines", line >= 0, today.sum())]:
                row += 1
                vehicles = len(np.unique(trips.block[own]))
                sheet.write_row(
                    row, 0, [day_type.name, name, int(own.sum()), trips_today, vehicles]
                )
                if own.any():
                    span = trips.departure[own].min(), trips.departure[own].max()
                    sheet.write_row(row, 5, [time / DAY_S for time in span], self._clock)
                    spent_s = trips.moving_s[own].sum(), trips.platform_s[own].sum()
                    sheet.write_row(row, 7, [round(float(each) / 3600, 1) for each in spent_s])
        sheet.set_column(0, len(headings), 14)

    def timetable(self, direction: DirectionSheet, day: str, suffix: str) -> None:
        sheet, width = (
            self._sheet(f"{direction.line} to {direction.headsign}", suffix),
            len(direction.points),
        )
        sheet.write_string(
            0, 0, f"Line {direction.line} to {direction.headsign} ({day})", self._title
        )
        sheet.write_string(1, 0, _HINT, self._hint)
        headings = [*direction.points, _VEHICLE, _FIXED, _ROUTE, _DAY]
        for column, heading in enumerate(headings):
            sheet.write_string(_HEADER_ROW, column, heading, self._heading)
        for row, trip in enumerate(direction.trips, _HEADER_ROW + 1):
            for column, time in enumerate(trip.times):
                if time is not None:
                    sheet.write_number(row, column, time / DAY_S, self._clock)
            sheet.write_number(row, width, trip.block, self._centred)
            for column, text in enumerate(("yes" * trip.fixed, trip.route.id, day), width + 1):
                if text:
                    sheet.write_string(row, column, text, self._centred)
        sheet.set_column(0, width - 1, 13, self._clock)
        sheet.set_column(width, width + 3, 11, self._centred)
        sheet.set_row(_HEADER_ROW, 48)
        self._for_print(sheet, _HEADER_ROW)

    def vehicles(self, sheets: Sequence[tuple[str, BlockSheet]]) -> None:
        headings = [_DAY, _VEHICLE, "Depot", "Lines", "Trips", "Pulls out", "Pulls in"]
        rows = [
            [
                day,
                block.vehicle,
                block.depot,
                ", ".join(dict.fromkeys(trip.route.line_name for trip in block.trips)),
                len(block.trips),
                block.trips[0].pulls_out,
                block.trips[-1].pulls_in,
                round(block.platform_s / 3600, 2),
                block.kilometres,
            ]
            for day, block in sheets
        ]
        self._listing("Vehicles", [*headings, "Platform hours", "Kilometres"], rows, (5, 6), (2, 3))

    def blocks(self, sheets: Sequence[tuple[str, BlockSheet]]) -> None:
        """Each vehicle prints on a page of its own."""
        headings = [_DAY, _VEHICLE, "Line", "From", "To", "Leaves", "Arrives", "Then empty, min"]
        headings += ["Layover, min", "Pulls out", "Pulls in", "Depot", "Feed's block"]
        rows: list[list[Any]] = []
        pages = []
        for day, block in sheets:
            rows += [
                [
                    day,
                    block.vehicle,
                    trip.route.line_name,
                    *(trip.origin, trip.destination, trip.leaves, trip.arrives),
                    *(round(seconds / 60) or None for seconds in (trip.empty_s, trip.layover_s)),
                    *(trip.pulls_out, trip.pulls_in, block.depot, trip.block_id),
                ]
                for trip in block.trips
            ]
            pages.append(len(rows) + 1)
        sheet = self._listing("Blocks", headings, rows, (5, 6, 9, 10), (3, 4))
        sheet.set_h_pagebreaks(pages[:-1])

    def _listing(
        self,
        name: str,
        headings: list[str],
        rows: list[list[Any]],
        clocks: Sequence[int],
        wide: tuple[int, int],
    ) -> Any:
        """`clocks` are the columns of times, and `wide` the first and last of long names."""
        sheet = self._book.add_worksheet(name)
        sheet.write_row(0, 0, headings, self._heading)
        for row, cells in enumerate(rows, 1):
            for column, value in enumerate(cells):
                if isinstance(value, str) and value:
                    sheet.write_string(row, column, value)
                elif value is not None and column in clocks:
                    # A spreadsheet cannot show the time of a pull-out before midnight as negative.
                    sheet.write_number(row, column, value / DAY_S + (value < 0), self._clock)
                elif value:
                    sheet.write_number(row, column, value)
        sheet.set_column(0, len(headings) - 1, 11)
        sheet.set_column(*wide, 28)
        sheet.autofilter(0, 0, len(rows), len(headings) - 1)
        sheet.set_landscape()
        self._for_print(sheet, 0)
        return sheet

    def _sheet(self, wanted: str, suffix: str = "") -> Any:
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", wanted)
        for number in range(1, len(self._names) + 2):
            ending = suffix + f" {number}" * (number > 1)
            name = (stem[: _LONGEST_SHEET_NAME - len(ending)] + ending).strip("' ") or "Sheet"
            if name.casefold() not in self._names:
                break
        self._names.add(name.casefold())
        return self._book.add_worksheet(name)

    def _for_print(self, sheet: Any, header_row: int) -> None:
        sheet.freeze_panes(header_row + 1, 0)
        sheet.repeat_rows(header_row)
        sheet.fit_to_pages(1, 0)


def timetable_sheets(
    grids: Mapping[str, pl.DataFrame], name: str, options: ReadOptions
) -> list[Table]:
    """The timetables of a workbook that `write_workbook` made. There are none in any other.

    Each has `route_id`, `fixed` and `day`; and its timing points as "0", "1", and so on.
    """
    ours = {column_key(_ROUTE): "route_id", column_key(_FIXED): "fixed", column_key(_DAY): "day"}
    tables = []
    for sheet, grid in grids.items():
        for position, cells in enumerate(grid.head(HEAD_ROWS).rows()):
            keys = list(map(column_key, cells))
            if {*list(ours)[:2], column_key(_VEHICLE)} <= set(keys) and "departure" not in keys:
                own = {
                    column: len(keys) - 1 - keys[::-1].index(key)
                    for key, column in ours.items()
                    if key in keys
                }
                width = min(*own.values(), len(keys) - 1 - keys[::-1].index(column_key(_VEHICLE)))
                columns = {str(at): at for at in range(width) if cells[at]} | own
                frame = (
                    grid.select(pl.nth(at).str.strip_chars().alias(c) for c, at in columns.items())
                    .with_row_index("row", 1)
                    .slice(position + 1)
                    .filter(pl.any_horizontal(pl.col(c for c in columns if c.isdigit()) != ""))
                    .with_columns(sheet=pl.lit(sheet))
                )
                header = Header(Layout({}, (), mappable=False), position, cells, columns)
                tables.append(Table(name, frame, header, options))
                break
    return tables
