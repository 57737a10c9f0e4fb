"""The outline of `refine`: rounds of epochs that cool, keeping the best plan seen.

An *epoch* replans every route once, in batches. The routes of a batch are replanned side by side,
each with the rest of the plan held still, and are then adopted in order. A *round* is a series of
epochs that grow less random, and `progress` runs from 0 to 1 through a round. Work is counted,
never timed, and noise comes from the seed, so the plan does not depend on the number of threads.

Under the paper's objective an exact programme replans a route (`coverage/search.py`). Vehicles,
hours and even headways tie a line's trips together, so there the line is annealed (`service/`).
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Protocol, TypeVar

from fastgraph.kernels import in_parallel
from fastgraph.progress import task
from fastgraph.solve.problem import Problem

_Work = TypeVar("_Work")
_Proposal = TypeVar("_Proposal")


class Replanner(Protocol[_Work, _Proposal]):
    def begin_round(self, number: int) -> int:
        """The epochs that this round needs, or 0 if the round is not worth making."""

    def batches(self, progress: float) -> Iterator[Sequence[_Work]]:
        """One epoch, `progress` of the way from hot to cold."""

    def propose(self, work: _Work) -> _Proposal:
        """Replan some routes, on any thread, without changing the plan."""

    def adopt(self, proposals: list[_Proposal]) -> None: ...

    def review(self, progress: float) -> None:
        """After an epoch: note the plan if it is the best, and adjust prices."""

    def end_round(self, share: float) -> None:
        """Put the last touches to the plan. `share` of the round's epochs were made."""

    def traced(self, progress: float) -> dict[str, object]:
        """The state of the search, for a row of the trace."""


def run_rounds(replanner: Replanner[_Work, _Proposal], problem: Problem, label: str) -> None:
    """The first round always cools to its end, so that even a hurried search has a plan."""
    deadline, timing = problem.deadline, problem.params.timing
    for number in count():
        epochs = 0 if number and deadline.passed else replanner.begin_round(number)
        if not epochs:
            return
        made = 0
        with task(f"{label}, round {number + 1}", epochs) as advance:
            with deadline.share(timing.cooling):
                for progress in deadline.schedule(
                    epochs, None if number else timing.longest_stride
                ):
                    run_epoch(replanner, progress)
                    if problem.trace.wanted:
                        place = {
                            "stage": label,
                            "round": number + 1,
                            "progress": round(progress, 3),
                        }
                        problem.trace.add(place | replanner.traced(progress))
                    made += 1
                    advance(1)
            replanner.end_round(made / epochs)


def run_epoch(replanner: Replanner[_Work, _Proposal], progress: float) -> None:
    for batch in replanner.batches(progress):
        alone = len(batch) == 1
        replanner.adopt(
            [replanner.propose(batch[0])] if alone else in_parallel(replanner.propose, batch)
        )
    replanner.review(progress)
