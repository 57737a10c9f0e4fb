"""The blocks of code in the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
_BLOCK = re.compile(r'^```(\w+)(?: title="(\S+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def blocks(page):
    """Each block's language, title and text."""
    return _BLOCK.findall((ROOT / page).read_text("utf-8"))
