"""The one way in for every table: CSV, gzip, Parquet or a spreadsheet, as text columns."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from fastgraph.errors import InputError
from fastgraph.formats import delimited, raw
from fastgraph.formats.layout import Header, Layout, best_header, check_header
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.time_text import time_texts
from fastgraph.kernels import Bools, Ints

_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, eq=False)
class Table:
    """The known columns under our names, trimmed, with "" for empty cells."""

    name: str
    #: Also has `row`: each row's number as a spreadsheet shows it.
    frame: pl.DataFrame
    header: Header
    options: ReadOptions
    separator: str = ","

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __getitem__(self, column: str) -> pl.Series:
        """A column. One that the file lacks is empty."""
        if column in self:
            return self.frame[column]
        return pl.repeat("", len(self), eager=True).alias(column)

    def blank(self, column: str) -> Bools:
        return (self[column] == "").to_numpy()

    def distinct(self, column: str) -> tuple[pl.Series, Ints]:
        """The distinct values of a column, and each row's position among them."""
        coded = pl.col(column).cast(pl.Categorical(pl.Categories.random()))
        cells = self[column].to_frame().lazy().select(coded).collect(engine="streaming").to_series()
        # Codes come in the order in which threads met the values; sorting makes them repeatable.
        kinds = cells.unique()
        order = kinds.cast(pl.String).arg_sort()
        codes = kinds.to_physical()[order].to_numpy()
        position = np.zeros(codes.max(initial=0) + 1, np.int32)
        position[codes] = np.arange(len(kinds))
        return kinds.cast(pl.String)[order], position[cells.to_physical().to_numpy()]

    def take(self, rows: Ints | Bools) -> "Table":
        """The rows at some positions, or where a mask is true."""
        if rows.dtype == bool:
            return self if rows.all() else replace(self, frame=self.frame.filter(pl.Series(rows)))
        return replace(self, frame=self.frame[rows])

    def error(self, position: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.frame['row'][position]}: {problem}")

    def refuse(self, bad: Bools, column: str, problem: str) -> None:
        """Stop at the first bad row, if there is one. `problem` follows the column and value."""
        if bad.any():
            position = int(np.argmax(bad))
            value = self[column][position]
            more = f" There are {bad.sum():,} such rows." if bad.sum() > 1 else ""
            subject = f"{column} {shown(value)} {problem}" if value else f"{column} is empty."
            raise self.error(position, subject + more)


def shown(value: str) -> str:
    """A cell for a message: short, with no control codes, and nothing like a card number."""
    return repr(mask_card_numbers(value)[:60])


def mask_card_numbers(value: str) -> str:
    return re.sub(r"(?<![\d.])\d{14,}", "[long number]", value)


def read_table(path: Path, layouts: Sequence[Layout], options: ReadOptions) -> Table:
    """Read a file as the first of `layouts` that it fits."""
    return parse_table(raw.read_bytes(path), str(path), layouts, options)


def parse_table(data: bytes, name: str, layouts: Sequence[Layout], options: ReadOptions) -> Table:
    separator = ","
    if data.startswith(b"PAR1"):
        header, frame = _parquet(data, name, layouts, options)
    elif data.startswith(_SPREADSHEET_MARKS):
        header, frame = _spreadsheet(data, name, layouts, options)
    else:
        data = delimited.clean_lines(raw.to_utf8(data, name, options.encoding))
        if not data or data.isspace():
            raise InputError(f"{name}: the file is empty.")
        header, separator = delimited.find_header(data, layouts, options.columns)
        check_header(name, header, options.columns)
        frame = delimited.read_grid(data, name, header, separator, partial(_select, header))

    table = Table(name, frame.drop("overflows"), header, options, separator)
    if frame["overflows"].any():
        raise table.error(
            frame["overflows"].arg_true()[0],
            f"it has more cells than the header's {len(header.cells)}. "
            f"Put quotation marks around text that contains {separator!r}.",
        )
    return table


def _select(header: Header, grid: pl.LazyFrame) -> pl.LazyFrame:
    """Our columns of a grid, less its empty rows."""
    spare = str(len(header.cells))
    return (
        grid.with_columns(pl.all().fill_null("").str.strip_chars())
        .with_columns(filled=pl.any_horizontal(pl.all() != ""))
        .with_row_index("row", header.position + 2)
        .filter("filled")
        .select(
            "row",
            *(pl.col(str(index)).alias(column) for column, index in header.columns.items()),
            overflows=pl.col(spare) != "",
        )
    )


@contextmanager
def _decoding(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # Native readers raise many types, and their messages can quote the data.
    except (Exception, pl.exceptions.PanicException):
        raise InputError(f"{name}: it is damaged, or is not {kind}.") from None


def _parquet(
    data: bytes, name: str, layouts: Sequence[Layout], options: ReadOptions
) -> tuple[Header, pl.DataFrame]:
    with _decoding(name, "a Parquet table"):
        source = pl.scan_parquet(io.BytesIO(data))
        schema = source.collect_schema()
        header = best_header([schema.names()], layouts, options.columns)
        check_header(name, header, options.columns)
        columns = (
            _as_text(pl.nth(index), schema.dtypes()[index]).alias(column)
            for column, index in header.columns.items()
        )
        texts = source.select(columns).select(pl.all().fill_null("").str.strip_chars())
        frame = texts.with_row_index("row", 1).with_columns(overflows=False)
        return header, frame.collect(engine="streaming")


def _as_text(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
    return time_texts(column.dt.total_seconds()) if kind == pl.Duration else column.cast(pl.String)


def _spreadsheet(
    data: bytes, name: str, layouts: Sequence[Layout], options: ReadOptions
) -> tuple[Header, pl.DataFrame]:
    import fastexcel

    with _decoding(name, "a spreadsheet or a zip of one table"):
        book = fastexcel.read_excel(data)
        sheets = []
        for sheet in book.sheet_names:
            grid = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars()
            head = grid.head(delimited.HEAD_ROWS).fill_null("").rows()
            sheets.append((best_header(head, layouts, options.columns), sheet, grid))
        header, _, grid = max(sheets, key=lambda found: found[0].quality)
    check_header(name, header, options.columns)
    fitting = [sheet for other, sheet, _ in sheets if other.quality[0]]
    if len(fitting) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(fitting)} all hold such a table. "
            "Save the ones to read as separate files."
        )
    grid.columns = [str(index) for index in range(grid.width)]
    body = grid.slice(header.position + 1).with_columns(pl.lit("").alias(str(grid.width)))
    return header, _select(header, body.lazy()).collect()
