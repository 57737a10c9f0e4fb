"""Matching ids that a spreadsheet or a typist has changed."""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from fastgraph.formats.tables.table import Table, shown
from fastgraph.kernels import Ints

log = logging.getLogger(__name__)

UNKNOWN = -1
AMBIGUOUS = -2


def loose(text: str) -> str:
    """An id without what spreadsheets and typists change: zeros, separators, letter case."""
    text = unicodedata.normalize("NFKC", text).casefold().removeprefix("'")
    if re.fullmatch(r"[1-9][0-9]{0,2}([, ][0-9]{3})+", text):
        text = re.sub("[, ]", "", text)
    number = re.fullmatch(r"0*([0-9]+?)([.,]0+)?", text)
    return number[1] if number else text


class IdIndex:
    """Finds ids exactly, or else loosely."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = set(ids) - {""}

    @cached_property
    def _by_loose(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for known in sorted(self._ids):
            found[loose(known)].append(known)
        return dict(found)

    def find(self, text: str) -> list[str]:
        """The id that `text` stands for. More than one means that it is ambiguous."""
        return [text] if text in self._ids else self._by_loose.get(loose(text), [])


def number_stops(table: Table, stop_ids: Sequence[str]) -> Ints:
    """The position in `stop_ids` of each row's `stop_id`, `UNKNOWN` or `AMBIGUOUS`."""
    values, codes = table.distinct("stop_id")
    index = IdIndex(stop_ids)
    number = {stop_id: position for position, stop_id in enumerate(stop_ids)}
    found = {text: index.find(text) for text in values}
    warn_of_inexact(table.name, {text: ids[0] for text, ids in found.items() if len(ids) == 1})
    numbers = [
        number[ids[0]] if len(ids) == 1 else AMBIGUOUS if ids else UNKNOWN for ids in found.values()
    ]
    return np.array(numbers, np.int32)[codes]


def warn_of_inexact(source: str, matches: dict[str, str]) -> None:
    inexact = [pair for pair in matches.items() if pair[0] != pair[1]]
    if inexact:
        log.warning(
            "%s: stop %s was matched to %s, which differs in leading zeros or letter case "
            "(ids like it: %d).",
            source,
            *map(shown, inexact[0]),
            len(inexact),
        )
