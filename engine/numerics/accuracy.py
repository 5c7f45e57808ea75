"""Refine a quadrature until two levels agree, and remember where they never did. A *step* is such a level, from 0."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.interruption import checkpoint

UNCHECKED = 1e-4  # the error assumed for a first step that no second one confirmed
NOT_A_NUMBER = 1.0  # the error assumed where a step gave NaN
SMALLEST = 1e-290  # a float below this is about to lose digits, so it has no relative accuracy


@dataclass
class Accuracy:
    """One request's demand for accuracy, and the worst disagreement that was left unresolved.

    A rule with 1.5 times the points raises the error to the power 1.5, so two levels that agree to `tolerance` leave
    the finer one far closer than that.
    """

    tolerance: float = 1e-7
    unresolved_error: float = 0.0
    first_step: int = 1
    """The step at which refinement starts, unless that would leave no finer one."""
    tail_left_out: bool = False
    """Whether a mean was taken without a far tail that would have decided it."""

    @property
    def root_tolerance(self) -> float:
        """The tolerance of a root, which is looser since a last Newton step follows."""
        return 10 * self.tolerance

    def first(self, finest: int) -> int:
        """Return the step at which refinement starts, which leaves room for a finer one to check it."""
        return max(min(self.first_step, finest - 1), 0)

    def refine(
        self,
        compute: Callable[[int, Array | None], Array | None],
        gap: Callable[[Array, Array], Array],
        finest: int,
        slack: float = 1.0,
        leap: int = 1,
        sampling_error: float = 0.0,
    ) -> Array:
        """Return `compute(step, previous result)` once the `gap` between two steps is within `slack` tolerances.

        Steps are `leap` apart and end at `finest`, which is 0 for an exact result. After the first, `compute` may
        return None if a finer one costs too much. A gap that remains is recorded, unless within `sampling_error`.
        """
        checkpoint()
        result, error = compute(self.first(finest), None), UNCHECKED if finest else 0.0
        assert result is not None
        for step in range(self.first(finest) + leap, finest + 1, leap):
            checkpoint()
            finer = compute(step, result)
            if finer is None:
                break
            coarse, result = result, finer
            error = float(gap(coarse, result).max(initial=0.0))
            if error <= self.tolerance * slack:
                return result
            # Finer rules cost ever more, and don't mend what two in a row could not compute.
            if (np.isnan(coarse) & np.isnan(result)).any():
                break
        if np.isnan(result).any() or not error <= sampling_error:
            self.record_error(np.nan if np.isnan(result).any() else error)
        return result

    def record_error(self, error: float) -> None:
        """Keep the worst error so far. NaN, and any error above `NOT_A_NUMBER`, count as that."""
        self.unresolved_error = max(self.unresolved_error, error if error < NOT_A_NUMBER else NOT_A_NUMBER)


def absolute_gap(coarse: Array, fine: Array) -> Array:
    """Return |coarse − fine|, where equal infinities agree and NaN agrees with nothing."""
    return np.where(coarse == fine, 0.0, np.abs(coarse - fine))


def relative_gap(coarse: Array, fine: Array, floor: float = SMALLEST) -> Array:
    return absolute_gap(coarse, fine) / np.maximum(np.abs(fine), floor)
