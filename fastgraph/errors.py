"""The errors that fastgraph raises on purpose."""


class FastgraphError(Exception):
    """Base of all our errors. The message is written for the user, and is complete."""


class InputError(FastgraphError):
    """A file, option or address that the user can correct. Nothing stored has changed."""


class StoreError(FastgraphError):
    """The database failed midway. It holds the old data or the new, whole."""


class Cancelled(FastgraphError):
    """`Workspace.cancel` came before there was a plan to store. Nothing stored has changed."""


def check_range(name: str, value: float | None, low: float, high: float, unit: str = "") -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}{unit}, not {value:,}{unit}.")


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value
