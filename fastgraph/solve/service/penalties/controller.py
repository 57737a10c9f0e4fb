"""Seeking the price at which a limit is just met."""

import math

from fastgraph.solve.params import Steering

#: An excess that is still this share of the last one has not shrunk.
_STUCK = 0.8


class PriceController:
    """A price that rises with the excess over a limit, and falls while there is room."""

    def __init__(
        self, params: Steering, first: float, gain: float, least: float = -math.inf
    ) -> None:
        self.price = first
        self._params, self._gain, self._least = params, gain, least
        self._excess, self._haste = 0.0, 1.0

    def update(self, excess: float) -> None:
        """`excess` is the share by which the limit is passed, and negative if it is not reached."""
        (growth, most_haste), longest = self._params.haste, self._params.longest_step
        # The longer that a miss lasts without shrinking, the further off the price must be.
        if excess * self._excess <= 0:
            self._haste = 1.0
        elif abs(excess) > _STUCK * abs(self._excess):
            self._haste = min(self._haste * growth, most_haste)
        self._excess = excess
        step = min(max(self._gain * excess * self._haste, -longest), longest)
        self.price = max(self.price + step, self._least)
