"""A feed's file with every column and value as written, for edits that keep the rest."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from fastgraph.formats.gtfs.feed import Feed
from fastgraph.formats.tables import delimited
from fastgraph.formats.tables.layout import Layout


@dataclass(frozen=True, eq=False)
class Sheet:
    #: The name that each column of the frame has in the file.
    header: dict[str, str]
    #: The layout's columns have their own names, and others their position. `row` is as in `Table`.
    frame: pl.DataFrame

    @classmethod
    def read(cls, feed: Feed, file_name: str, layout: Layout) -> "Sheet":
        """A file that is absent or empty has the layout's required columns, and no rows."""
        data = (
            feed.files[file_name]
            if feed.has(file_name)
            else ",".join(layout.required or layout.columns).encode()
        )
        data = delimited.clean_lines(data)
        found, separator = delimited.find_header(data, [layout], {})
        known = {str(index): name for name, index in found.columns.items()}
        cells = {str(index): cell.strip() for index, cell in enumerate(found.cells)}

        def select(grid: pl.LazyFrame) -> pl.LazyFrame:
            filled = pl.any_horizontal(pl.col(list(cells)).fill_null("").str.strip_chars() != "")
            numbered = grid.with_row_index("row", found.position + 2)
            return numbered.filter(filled).select("row", *cells).rename(known)

        header = {known.get(index, index): known.get(index, cell) for index, cell in cells.items()}
        return cls(header, delimited.read_grid(data, file_name, found, separator, select))

    def text(self, column: str) -> pl.Series:
        """A column as it is compared: trimmed, and empty if the file lacks it."""
        if column not in self.header:
            return pl.repeat("", len(self.frame), eager=True)
        return self.frame[column].fill_null("").str.strip_chars()

    def where(self, keep: pl.Series) -> "Sheet":
        return replace(self, frame=self.frame.filter(keep))

    def take(self, positions: Sequence[int] | pl.Series) -> "Sheet":
        return replace(self, frame=self.frame[positions])

    def set(self, **columns: Sequence[str | None] | pl.Series) -> "Sheet":
        values = {name: pl.Series(cells, dtype=pl.String) for name, cells in columns.items()}
        added = {name: name for name in columns}
        return Sheet(self.header | added, self.frame.with_columns(**values))

    def plus(self, other: "Sheet") -> "Sheet":
        frame = pl.concat([self.frame, other.frame], how="diagonal")
        return Sheet(self.header | other.header, frame)

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[str | None] | pl.Series]) -> "Sheet":
        series = {name: pl.Series(cells, dtype=pl.String) for name, cells in columns.items()}
        return cls({name: name for name in columns}, pl.DataFrame(series))

    def to_bytes(self) -> bytes:
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(self.header.values())
        cells = self.frame.select(pl.col(list(self.header)).replace("", None))
        return (header.getvalue() + cells.write_csv(include_header=False)).encode()
