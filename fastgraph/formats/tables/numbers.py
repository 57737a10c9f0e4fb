"""Numbers as people type them."""

import re
import unicodedata

import numpy as np

from fastgraph.formats.tables.table import Table
from fastgraph.kernels import Floats
from fastgraph.naming import option

#: A number such as 1.234 or 1,234, whose mark may be a decimal one or a thousands separator.
_AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(rf"[-+]?(\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)?([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


def parse_numbers(table: Table, column: str, *, below_1000: bool = False) -> Floats:
    """Each row's number, or NaN where there is none.

    `below_1000` says that no value is that large, so that 1.234 is not ambiguous.
    """
    values, codes = table.distinct(column)
    if not values.str.contains(r"[^0-9]").any():
        return values.cast(float, strict=False).to_numpy()[codes]
    texts = [_tidy(value) for value in values]
    mark = _decimal_mark(table, texts, below_1000)
    if mark is None:
        doubtful = np.array([bool(_AMBIGUOUS.fullmatch(text)) for text in texts])
        table.refuse(
            doubtful[codes],
            column,
            "could have a decimal mark or a thousands separator. "
            f"Name the file's decimal mark: {option('reading.decimal', 'point', 'comma')}.",
        )
    return np.array([_parse(text, mark or ".") for text in texts], float)[codes]


def require_numbers(table: Table, column: str, low: float, high: float) -> Floats:
    """Each row's number, or an error for the first row that has none in range."""
    numbers = parse_numbers(table, column, below_1000=high < 1000)
    table.refuse(
        ~((numbers >= low) & (numbers <= high)),
        column,
        f"is not a number from {low:,} to {high:,}.",
    )
    return numbers


def optional_numbers(table: Table, column: str, low: float, high: float) -> Floats:
    """As `require_numbers`, but an empty cell is NaN."""
    given, numbers = ~table.blank(column), np.full(len(table), np.nan)
    numbers[given] = require_numbers(table.take(given), column, low, high)
    return numbers


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)
    return re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text)  # accountants' negatives


def _decimal_mark(table: Table, texts: list[str], below_1000: bool) -> str | None:
    if table.options.decimal is not None:
        return "." if table.options.decimal == "point" else ","
    votes = {mark: sum(bool(_NUMBER[mark].fullmatch(text)) for text in texts) for mark in ".,"}
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__)
    doubtful = next((text for text in texts if _AMBIGUOUS.fullmatch(text)), None)
    if doubtful is not None and below_1000:
        return doubtful[-4]
    # Spreadsheets separate cells by commas only where the decimal mark is a point.
    return "." if doubtful is None or table.separator == "," else None


def _parse(text: str, mark: str) -> float:
    if not _NUMBER[mark].fullmatch(text):
        return np.nan
    try:
        return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    except ValueError:
        return np.nan
