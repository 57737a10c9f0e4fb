"""The search: rounds of cooling sweeps over the network, which keep the best plan seen.

A sweep takes the routes in batches. Those of a batch are replanned side by side, each with the
rest of the plan held still, and are then adopted in order. Work is counted, never timed, and noise
comes from the seed, so the plan does not depend on the number of threads.

What a replanning does depends on what ties the departures together:

- Under the paper's objective with only spans, counts and gaps, nothing ties a route to another but
  its riders, and the programme replans it exactly (`coverage.py`).
- Vehicles, hours and gentle changes of headway tie a line's trips to each other, so the line is
  annealed (`service.py`). Each such limit or cost is a part in `parts/`.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Protocol, TypeVar

from fastgraph.kernels import in_parallel
from fastgraph.progress import task
from fastgraph.solve.deadline import Deadline

#: The share of the time left that a round may cool for. It needs the rest to finish.
_COOLING = 0.9

_Work = TypeVar("_Work")
_Proposal = TypeVar("_Proposal")


class Replanner(Protocol[_Work, _Proposal]):
    def begin_round(self, number: int) -> int:
        """The sweeps that this round needs, or 0 if it is not worth making."""

    def batches(self, progress: float) -> Iterator[Sequence[_Work]]:
        """One sweep, `progress` of the way from hot to cold."""

    def propose(self, work: _Work) -> _Proposal:
        """Replan some routes. It runs on any thread, and leaves the plan as it is."""

    def adopt(self, proposals: list[_Proposal]) -> None: ...

    def review(self, progress: float) -> None:
        """After a sweep: note the plan if it is the best, and adjust prices."""

    def end_round(self) -> None:
        """Put the last touches to the round's plan."""


def run_rounds(replanner: Replanner[_Work, _Proposal], deadline: Deadline, label: str) -> None:
    for number in count():
        epochs = 0 if deadline.passed else replanner.begin_round(number)
        if not epochs:
            return
        with task(f"{label}, round {number + 1}", epochs) as advance:
            with deadline.share(_COOLING):
                for progress in deadline.schedule(epochs):
                    run_epoch(replanner, progress)
                    advance(1)
            replanner.end_round()


def run_epoch(replanner: Replanner[_Work, _Proposal], progress: float) -> None:
    for batch in replanner.batches(progress):
        alone = len(batch) == 1
        replanner.adopt(
            [replanner.propose(batch[0])] if alone else in_parallel(replanner.propose, batch)
        )
    replanner.review(progress)
