"""An open graph, with the riders that have been read from it."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Self

from fastgraph import progress
from fastgraph.deadline import Deadline, Stopwatch
from fastgraph.errors import Cancelled, InputError
from fastgraph.files import PathLike
from fastgraph.model.days import ALL_DAYS, DayType
from fastgraph.model.network import Network
from fastgraph.model.plan import Plan
from fastgraph.naming import function
from fastgraph.planning.day import OpenDay
from fastgraph.store.engine import Change
from fastgraph.store.graph import Store, open_store

log = logging.getLogger(__name__)
#: The workspaces whose turn the present call holds. A second turn would never come.
_held: ContextVar[tuple["Workspace", ...]] = ContextVar("held", default=())


class Workspace:
    """Keeps a graph open, and its riders in memory. Give it to any function as its `db`.

    Calls from several threads take turns. Each call sees what other programs have stored since.

    Args:
        db: The graph: a file, `local`, or a Neo4j address.
        on_progress: Called with the name of the work under way, and the share of it that is done,
            or None where that is not known.
    """

    def __init__(
        self,
        db: PathLike | None = None,
        *,
        on_progress: Callable[[str, float | None], object] | None = None,
    ) -> None:
        self.db, self._on_progress = db, on_progress
        self._turn, self._open = threading.Lock(), ExitStack()
        self._store: Store | None = None
        self._days: dict[str, OpenDay] = {}
        self._seen: tuple[int | None, int | None] | None = None
        self._may_be_damaged, self._is_checked = False, False
        #: Those of the call that is under way.
        self.deadline, self.watch = Deadline(), Stopwatch()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the graph and its riders. A later call opens it again."""
        with self._taking_turn():
            self._let_go()

    def cancel(self) -> None:
        """Stop the search that is under way, from any thread. Its best plan so far is stored.

        A call that would store something, and has not begun to search or to write, raises
        `Cancelled`. So does a sweep. Any other call finishes.
        """
        self.deadline.interrupted = True

    def stop_if_cancelled(self) -> None:
        if self.deadline.interrupted:
            raise Cancelled("Cancelled. Nothing was stored.")

    def _let_go(self) -> None:
        self._store, self._days, self._seen = None, {}, None
        self._open.close()

    @contextmanager
    def _taking_turn(self) -> Iterator[ExitStack]:
        if self in _held.get():
            raise InputError("A workspace cannot be used twice in one call, or by `on_progress`.")
        with self._turn, ExitStack() as during:
            during.callback(_held.reset, _held.set((*_held.get(), self)))
            yield during

    @contextmanager
    def _job(self, *, may_be_damaged: bool) -> Iterator[None]:
        with self._taking_turn() as during:
            if may_be_damaged:  # an engine is told so as it opens, and no later call should be
                self._let_go()
                during.callback(self._let_go)
            self.deadline, self.watch = Deadline(), Stopwatch()
            self._may_be_damaged, self._is_checked = may_be_damaged, False
            if self._on_progress:
                listener = partial(progress.as_shares, self._on_progress)
                during.callback(progress.listener.reset, progress.listener.set(listener))
            yield

    @property
    def store(self) -> Store:
        """The graph is opened when first needed, and looked at afresh once in each call."""
        if self._store is None:
            opened = open_store(self.db, may_be_damaged=self._may_be_damaged)
            self._store = self._open.enter_context(opened)
        elif not self._is_checked:
            self._store.engine.release_memory()  # another program may have replaced the file
        engine = self._store.engine
        if (
            not self._is_checked
            and (now := (engine.format_version(), engine.active_load())) != self._seen
        ):
            self._store, self._days, self._seen = Store(engine), {}, now
            if now[0] == 1:
                from fastgraph.migrations.version1 import Version1Store

                self._store = Version1Store(engine)
        self._is_checked = True
        return self._store

    def days(self, day: str | None = ALL_DAYS) -> list[OpenDay]:
        """The day type of this name, or all. None is the main one."""
        return list(map(self._open_day, self.store.on_each(day)))

    def day(self, day: str | None) -> OpenDay:
        return self._open_day(self.store.on(day))

    def week(self) -> list[tuple[DayType, Network]]:
        return [(each.type, each.network) for each in self.days()]

    def days_from(self, first: OpenDay) -> list[OpenDay]:
        """All day types, led by the one that takes whatever has no date."""
        return sorted(self.days(), key=lambda each: each is not first)

    def _open_day(self, store: Store) -> OpenDay:
        return self._days.setdefault(store.day.type.name, OpenDay(store))

    def store_plans(self, plans: Sequence[tuple[OpenDay, Sequence[Plan]]], *more: Change) -> None:
        """Store all of them, after `more` changes, or nothing."""
        changes = [day.store.plans_change(day.network, own) for day, own in plans]
        names = {plan.name for _, own in plans for plan in own}
        others = [day for day in self.days() if all(day is not each for each, _ in plans)]
        left = [
            (day.name, name) for day in others for name in day.store.plan_names() if name in names
        ]
        with self.watch.phase("write"), progress.task("Storing the plan"):
            self.store.apply([*more, *changes])
        for day, name in left:
            log.warning(
                "The day type %s keeps its earlier plan “%s”, which an export of that name also "
                "publishes. Plan that day again, or drop it: %s.",
                day,
                name,
                function("delete_plan", name=name, day=day),
            )


@contextmanager
def working_on(
    db: "PathLike | Workspace | None", *, may_be_damaged: bool = False
) -> Iterator[Workspace]:
    """One call's turn at a workspace. With `may_be_damaged`, a file cut short counts as empty."""
    with ExitStack() as stack:
        workspace = db if isinstance(db, Workspace) else stack.enter_context(Workspace(db))
        with workspace._job(may_be_damaged=may_be_damaged):
            yield workspace
