"""The errors that fastgraph raises on purpose."""


class FastgraphError(Exception):
    """Base of all our errors. The message is written for the user, and is complete."""


class InputError(FastgraphError):
    """A file, option or address that the user can correct. Nothing stored has changed."""


class StoreError(FastgraphError):
    """The database failed midway. It holds the old data or the new, whole."""
