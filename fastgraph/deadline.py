"""How long work takes, and when a search must stop: at its time limit, or when interrupted."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from fastgraph.kernels import working_time


class Stopwatch:
    """The seconds spent in each phase of a command."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(("read", "index", "solve", "write"), 0.0)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.seconds[name] = round(self.seconds[name] + time.perf_counter() - began, 3)


class Deadline:
    def __init__(self) -> None:
        #: Any thread may set this.
        self.interrupted = False
        self.ran_out = False
        self._end = math.inf

    @property
    def remaining_s(self) -> float:
        return 0 if self.interrupted else max(0, self._end - working_time())

    @property
    def passed(self) -> bool:
        passed = self.remaining_s == 0
        self.ran_out |= passed
        return passed

    @property
    def reason(self) -> str | None:
        """Why any part of the search was cut short, if one was."""
        return "interrupted" if self.interrupted else "time limit" if self.ran_out else None

    @contextmanager
    def within(self, seconds: float | None) -> Iterator[None]:
        """Bring the deadline forward for a while."""
        end = self._end
        if seconds is not None and math.isfinite(seconds):
            self._end = min(end, working_time() + seconds)
        try:
            yield
        finally:
            self._end = end

    def share(self, fraction: float) -> AbstractContextManager[None]:
        """Allow a block this fraction of the time that remains."""
        return self.within(self.remaining_s * fraction)

    def schedule(self, steps: int, longest_stride: float | None = None) -> Iterator[float]:
        """Progress from 0 to 1 in so many steps, or in longer strides if time is short.

        With a `longest_stride`, progress reaches 1 however late that is.
        """
        available_s, progress = self.remaining_s, 0.0
        for step in range(steps):
            is_late = self.passed
            if progress >= 1 or (is_late and longest_stride is None):
                return
            by_time = float(is_late)
            if not is_late and math.isfinite(available_s):
                by_time = 1 - self.remaining_s / available_s
            by_time = min(by_time, progress + (longest_stride or 1))
            progress = min(max(step / (steps - 1), by_time), 1) if step else 0
            yield progress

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
