"""Numbers in sentences."""


def counted(number: int, noun: str) -> str:
    """`1 route`, or `1,200 routes`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some_of(names: list[str], most: int = 5) -> str:
    """`A, B`, or the first few `and others`."""
    return ", ".join(names[:most]) + " and others" * (len(names) > most)


def percent(part: int, whole: int) -> str:
    return f"{part / whole:.1%}" if whole else "-"


def share(fraction: float | None) -> str:
    return "-" if fraction is None else f"{fraction:.1%}"


def tenths(value: float | None) -> str:
    return "-" if value is None else f"{value:,.1f}"


def minutes(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds / 60:,.1f} min"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def either(choices: list[str]) -> str:
    """`A`, or `A, B or C`."""
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))
