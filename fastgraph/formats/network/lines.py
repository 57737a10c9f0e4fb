"""Lines as planners name them: by the name that riders know, or by id."""

from difflib import get_close_matches

from fastgraph.formats.tables.csv_out import unguard
from fastgraph.formats.tables.ids import IdIndex
from fastgraph.model.network import Network
from fastgraph.words import some_of


class LineFinder:
    """A spreadsheet may have dropped a name's leading zeros, or changed its case."""

    def __init__(self, network: Network) -> None:
        self._lines = network.lines
        self._names, self._ids = IdIndex(self._lines.names), IdIndex(self._lines.ids)
        self._line_of_route = {route.id: route.line_name for route in network.routes}

    def named(self, text: str) -> tuple[str, ...]:
        """The ids of the lines of that name. Some feeds give each direction an id of its own."""
        names = self._names.find(text) or self._names.find(unguard(text))
        pairs = zip(self._lines.ids, self._lines.names, strict=True)
        return tuple(line for line, name in pairs if [name] == names)

    def find(self, text: str, *, ids_first: bool = False) -> tuple[str, ...]:
        """By name, or else by id. It is empty if there is no such line."""
        is_an_id = text in self._lines.ids and (ids_first or text not in self._lines.names)
        ids = self._ids.find(text)
        return (text,) if is_an_id else self.named(text) or tuple(ids * (len(ids) == 1))

    def hint(self, text: str = "") -> str:
        names = list(dict.fromkeys(self._lines.names))
        own = [self._line_of_route[text]] if text in self._line_of_route else []
        close = own or get_close_matches(text, names, 1, 0.5)
        return (
            f"{f'Did you mean {close[0]!r}? ' if close else ''}The lines are {some_of(names, 12)}."
        )
