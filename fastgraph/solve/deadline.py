"""When a search must stop: at its time limit, or at Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager


class Deadline:
    def __init__(self) -> None:
        self.interrupted = False
        self._ran_out = False
        self._end = math.inf

    @property
    def remaining_s(self) -> float:
        return 0 if self.interrupted else max(0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        passed = self.remaining_s == 0
        self._ran_out |= passed
        return passed

    @property
    def reason(self) -> str | None:
        """Why any part of the search was cut short, if one was."""
        return "interrupted" if self.interrupted else "time limit" if self._ran_out else None

    @contextmanager
    def within(self, seconds: float | None) -> Iterator[None]:
        """Bring the deadline forward for a while."""
        end = self._end
        if seconds is not None and math.isfinite(seconds):
            self._end = min(end, time.monotonic() + seconds)
        try:
            yield
        finally:
            self._end = end

    def share(self, fraction: float) -> AbstractContextManager[None]:
        """Allow a block this fraction of the time that remains."""
        return self.within(self.remaining_s * fraction)

    def schedule(self, steps: int) -> Iterator[float]:
        """Progress from 0 to 1 in so many steps, or in longer strides if time is short."""
        available_s = self.remaining_s
        for step in range(steps):
            if self.passed:
                return
            by_time = 0 if math.isinf(available_s) else 1 - self.remaining_s / available_s
            yield max(step / max(steps - 1, 1), by_time if step else 0)

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """The first Ctrl-C ends the search in good order; a second one aborts."""
        # Only the main thread gets signals, and a host program's own handler is left alone.
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def handle(*_arguments: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
