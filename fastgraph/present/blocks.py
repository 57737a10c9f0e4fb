"""Paragraphs and tables, which a terminal and a notebook each draw in their own way."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

#: Longer tables are cut to their most important rows, unless asked for whole.
SHORT_ROWS = 15


class Grid(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    #: So many columns are aligned left, and the rest right.
    text_columns: int = 1


class Verbatim(NamedTuple):
    """Lines that are never wrapped."""

    lines: Sequence[str]


Block = str | Grid | Verbatim


class Extra(NamedTuple):
    """A block that is left out where space is short. A higher `rank` goes first."""

    block: Block
    rank: int


def extras(blocks: Iterable[Block], rank: int) -> list[Extra]:
    return [Extra(block, rank) for block in blocks if block]


def wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False) or [""]


def fit(
    blocks: Sequence[Block | Extra], lines: float = float("inf"), width: int = 100
) -> list[Block]:
    """The blocks in order, with as many of the extras as there is room for."""

    def height(block: Block) -> int:
        if isinstance(block, Grid):  # with a rule, and a blank line above and below
            return len(block.rows) + 4 + any("\n" in each for each in block.headings)
        return len(wrap(block, width) if isinstance(block, str) else block.lines)

    ranked = [each if isinstance(each, Extra) else Extra(each, 0) for each in blocks if each]
    shown = set()
    for at in sorted(range(len(ranked)), key=lambda at: ranked[at].rank):
        if not ranked[at].rank or height(ranked[at].block) <= lines:
            shown.add(at)
            lines -= height(ranked[at].block)
    return [each.block for at, each in enumerate(ranked) if at in shown]


def cell_text(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else str(value).replace("\n", " ")
