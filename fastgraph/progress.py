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


@contextmanager
def as_shares(
    report: Callable[[str, float | None], object], label: str, total: float | None
) -> Iterator[Advance]:
    """A listener, once `report` is bound, that reports the share of each task that is done."""
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        report(label, min(done / total, 1) if total else None)

    advance(0)
    yield advance


def task(label: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Mark a stretch of work. Call what it yields with each amount of `total` done."""
    return listener.get()(label, total)
