"""Refine a quadrature until two levels agree, and remember where they never did."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.interruption import checkpoint

# The error assumed for a first step that no second one confirmed.
UNCHECKED = 1e-4


@dataclass
class Accuracy:
    """One request's demand for accuracy, and the worst disagreement that was left unresolved.

    A rule half as fine again raises the error to the power 1.5, so two levels that agree to `tolerance` leave
    the finer one far closer than that.
    """

    tolerance: float = 1e-7
    shortfall: float = 0.0
    first_step: int = 1

    def first(self, finest: int) -> int:
        return max(min(self.first_step, finest - 1), 0)

    def settle(
        self,
        compute: Callable[[int, Array | None], Array | None],
        gap: Callable[[Array, Array], Array],
        finest: int,
        slack: float = 1.0,
        first: int = 0,
        leap: int = 1,
    ) -> Array:
        """`compute` takes a step of refinement and the result of the step before. `finest` = 0 means exact.

        After the first step it may return None, to say that a finer one would cost too much.
        """
        first = max(self.first(finest), min(first, finest - leap))
        checkpoint()
        result, error = compute(first, None), UNCHECKED if finest else 0.0
        assert result is not None
        for step in range(first + leap, finest + 1, leap):
            checkpoint()
            finer = compute(step, result)
            if finer is None:
                break
            coarse, result = result, finer
            error = float(np.fmax.reduce(gap(coarse, result), axis=None, initial=0.0))
            if error <= self.tolerance * slack:
                return result
        self.fell_short(error)
        return result

    def fell_short(self, error: float) -> None:
        self.shortfall = max(self.shortfall, error)


def relative_gap(coarse: Array, fine: Array, floor: float = 1e-290) -> Array:
    gap: Array = np.abs(coarse - fine) / np.maximum(np.abs(fine), floor)
    return gap


def absolute_gap(coarse: Array, fine: Array) -> Array:
    gap: Array = np.abs(coarse - fine)
    return gap
