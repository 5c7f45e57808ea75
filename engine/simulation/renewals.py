"""Run a fleet forward, renewing each unit when it fails or reaches its replacement age."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.maintenance.fleet import Fleet
from engine.simulation.truth import Worlds

# A posterior may allow lives so short that one replication would never end.
MOST_RENEWALS = 20_000
# A replacement that falls on the end of a period, but for rounding, belongs to that period.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Histories:
    events: Array
    """Failures and planned replacements: (2, policies, replications, periods)."""
    finished: Array
    """Which replications reached the horizon."""


class Renewals:
    """Each place in the fleet has the same succession of lives under every policy, so policies compare closely."""

    def __init__(self, fleet: Fleet, replacement_ages: list[float], periods: int, period_length: float) -> None:
        """An infinite replacement age runs units to failure. Idle units neither fail nor are replaced."""
        counts = np.where(fleet.usage_rates > 0, fleet.counts, 0).astype(int)
        self._ages, self._paces = np.repeat(fleet.ages, counts), np.repeat(fleet.usage_rates * period_length, counts)
        self._replacement_ages, self._periods = np.array(replacement_ages)[:, None], periods
        self.places = len(self._ages)

    def run(self, worlds: Worlds, generator: np.random.Generator, count: int) -> Histories:
        events = np.zeros((2, len(self._replacement_ages), count, self._periods))
        replications = np.repeat(np.arange(count), self.places)
        ages, paces = np.tile(self._ages, count), np.tile(self._paces, count)
        clocks = np.zeros((len(self._replacement_ages), len(ages)))
        for renewal in range(MOST_RENEWALS):
            if not len(replications):
                break
            exposures = generator.standard_exponential((len(replications), 1))
            age = 0.0 if renewal else ages[:, None]
            lives = worlds[replications].further_life(exposures, age)[:, 0]
            waits = self._replacement_ages if renewal else np.maximum(self._replacement_ages - ages, 0)
            clocks += np.minimum(lives, waits) / paces
            within = clocks <= self._periods + ROUNDING
            policy, place = np.nonzero(within)
            period = np.maximum(np.ceil(clocks[within] - ROUNDING) - 1, 0).astype(int)
            planned = (lives >= waits)[within].astype(int)
            cells = np.ravel_multi_index((planned, policy, replications[place], period), events.shape, mode="clip")
            np.add.at(events.reshape(-1), cells, 1.0)
            going = within.any(axis=0)
            if not going.all():
                replications, paces, clocks = replications[going], paces[going], clocks[:, going]
        return Histories(events, ~np.isin(np.arange(count), replications))

    def expected_cycles(self, worlds: Worlds) -> Array:
        """Roughly how many lives the busiest policy draws in each world: for an average place, and for the busiest."""
        exposures = -np.log1p(-(np.arange(16) + 0.5) / 16)
        lives = np.minimum(worlds.further_life(exposures[None]), self._replacement_ages.min())
        spans = (
            self._periods * np.array([[self._paces.mean()], [self._paces.max()]]) if self.places else np.zeros((2, 1))
        )
        cycles: Array = 1 + np.nan_to_num(spans / np.minimum(lives, spans[..., None]).mean(axis=-1))
        return cycles
