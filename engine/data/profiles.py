"""Stress profiles: covariates that change in steps over a unit's life."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, Real

ROUNDING = 1e-13  # an age that has been through its logarithm may pass the end of its step by this share
CONSTANT = -1  # the profile of a row whose own covariates hold for all its life


class Profiles(NamedTuple):
    """Tables (profile, step) of the age at which each step starts, and of the covariates that then hold.

    A profile with fewer steps than others ends in some that start at infinity. `of_rows` has each row's profile.
    """

    starts: Array
    covariates: Mapping[str, Array]
    of_rows: Array

    def take(self, rows: Array) -> "Profiles":
        return self._replace(of_rows=self.of_rows[rows])

    def at(self, name: str, ages: Array) -> Array:
        """Return this covariate of each row just before its age. It means nothing for a row with no profile."""
        return self.covariates[name][self.of_rows, step_at(self.starts, self.of_rows, ages)]


class Steps(NamedTuple):
    """Profiles, with the `values` (profile, step, design column) of the design columns that are `varying`."""

    starts: Array
    values: Array
    varying: Array
    of_rows: Array
    origin: Real = 0.0
    """The age from which exposure counts, as it does from a threshold."""

    def in_use(self) -> "Steps":
        """Return the steps without the profiles that no row has."""
        used = np.unique(np.maximum(self.of_rows, 0))
        of_rows = np.where(self.of_rows == CONSTANT, CONSTANT, used.searchsorted(self.of_rows))
        return self._replace(starts=self.starts[used], values=self.values[used], of_rows=of_rows)


def step_at(starts: Array, profiles: Array, ages: Array) -> Array:
    """Return the step of each of these profiles that holds just before each age, or the first at the age 0."""
    return np.asarray((starts[profiles, 1:] * (1 + ROUNDING) < np.asarray(ages)[..., None]).sum(axis=-1))
