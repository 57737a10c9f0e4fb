"""Reports long work to whoever listens. The library itself draws nothing."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
Listener = Callable[[str, float | None], AbstractContextManager[Advance]]


@contextmanager
def _silent(_label: str, _total: float | None) -> Iterator[Advance]:
    yield lambda _amount: None


listener: ContextVar[Listener] = ContextVar("listener", default=_silent)


def task(label: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Mark a stretch of work. Call what it yields with each amount of `total` done."""
    return listener.get()(label, total)
