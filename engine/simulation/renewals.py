"""The simulation of a fleet in which each unit is renewed when it fails or reaches its replacement age."""

from collections.abc import Iterable

import numpy as np

from engine.arrays import Array
from engine.inference.posterior import Posterior
from engine.processes.fleet import Fleet
from engine.simulation.replications import Draw, block_size
from engine.simulation.tallies import Ledger

QUANTITIES = ("failures", "planned_replacements", "cost")
MOST_RENEWALS = 20_000  # of one position; a posterior may allow lives so short that a replication would never end
ROUNDING = 1e-9  # a replacement that falls on the end of a period, but for rounding, belongs to that period
SAME_COST = 1 + 1e-12  # policies whose costs differ only by rounding tie
PILOT_TRUTHS, PILOT_LIVES = 64, 16  # enough for the order of magnitude of the number of renewals
BLOCK_LIVES = 2**24  # the lives in a block, over all policies; it can't be divided, and these take about a second


class Renewals:
    """A fleet whose positions each have the same succession of lives under every policy, so policies compare closely.

    An infinite replacement age runs units to failure. Idle units neither fail nor are replaced. `places` counts the
    positions, each of which holds one working unit at a time.
    """

    def __init__(
        self, truth: Posterior, fleet: Fleet, replacement_ages: list[float], periods: int, period_length: float
    ) -> None:
        counts = np.where(fleet.usage_rates > 0, fleet.counts, 0).astype(int)
        self._ages = np.repeat(fleet.ages, counts)
        self._usage_per_period = np.repeat(fleet.usage_rates * period_length, counts)
        self._rows = np.arange(len(counts)).repeat(counts)  # each position's row of the fleet
        self._replacement_ages, self._periods = np.array(replacement_ages)[:, None], periods
        self.places, policies = len(self._ages), len(replacement_ages)
        average, busiest = self._pilot_lives(truth)
        self.busiest = float(np.median(busiest))
        """About how many lives the busiest position goes through, in a typical replication."""
        # A power of two, so that a last digit which differs between machines does not change the blocks.
        self.lives = policies * max(self.places, 1) * 2 ** round(np.log2(np.minimum(average, MOST_RENEWALS).mean()))
        """About how many lives one replication follows."""
        self.block_size = min(block_size(policies * max(self.places, periods)), max(BLOCK_LIVES // self.lives, 1))

    def _pilot_lives(self, truth: Posterior) -> Array:
        """Return the lives used by an average position and by the busiest, (2, truths), under the busiest policy."""
        truths = truth.draw(np.random.default_rng(0), PILOT_TRUTHS)
        cumhazes = -np.log1p(-(np.arange(PILOT_LIVES) + 0.5) / PILOT_LIVES)
        positions = np.linspace(0, self.places - 1, PILOT_LIVES).astype(int)
        rows = self._rows[positions] if self.places else np.zeros(1, int)
        lives = np.minimum(truths.of_rows(rows).further_life(cumhazes[None]), self._replacement_ages.min())
        usage = self._usage_per_period if self.places else np.zeros(1)
        total_usage = self._periods * np.array([[usage.mean()], [usage.max()]])
        return 1 + np.nan_to_num(total_usage / np.minimum(lives, total_usage[..., None]).mean(axis=-1))

    def simulate(self, ledger: Ledger, blocks: Iterable[Draw], failure_cost: float, planned_cost: float) -> None:
        """Tally whole blocks under policy/period/quantity, with the total as one more period.

        The mean of policy/cheapest is the probability that the policy costs least in total, with ties shared equally.
        """
        events = np.concatenate([self._events(block, ledger) for block in blocks], axis=2)
        failures, planned = np.concatenate([events, events.sum(axis=-1, keepdims=True)], axis=-1)
        costs = failure_cost * failures + planned_cost * planned
        cheapest = costs[..., -1] <= costs[..., -1].min(axis=0) * SAME_COST
        for policy, credit in enumerate(cheapest / cheapest.sum(axis=0)):
            ledger.add(f"{policy}/cheapest", credit)
            for quantity, values in zip(QUANTITIES, (failures, planned, costs), strict=True):
                for period, column in enumerate(values[policy].T):
                    ledger.add(f"{policy}/{period}/{quantity}", column)
                    ledger.histograms[f"{policy}/{period}/{quantity}"].add(column)

    def _events(self, block: Draw, ledger: Ledger) -> Array:
        """Return failures and planned replacements, (2, policies, replications, periods), of replications that end."""
        truths, generator, count = block.truths, block.outcome_generator(), block.size
        events = np.zeros((2, len(self._replacement_ages), count, self._periods))
        replications = np.repeat(np.arange(count), self.places)
        ages, usage, rows = (np.tile(each, count) for each in (self._ages, self._usage_per_period, self._rows))
        clocks = np.zeros((len(self._replacement_ages), len(ages)))  # the periods elapsed, (policy, position)
        for renewal in range(MOST_RENEWALS):
            if not len(replications):
                break
            cumhazes = generator.standard_exponential((len(replications), 1))
            age = 0.0 if renewal else ages[:, None]
            lives = truths[replications].of_rows(rows[:, None]).further_life(cumhazes, age)[:, 0]
            waits = self._replacement_ages if renewal else np.maximum(self._replacement_ages - ages, 0)
            clocks += np.minimum(lives, waits) / usage
            within = clocks <= self._periods + ROUNDING
            policy, position = np.nonzero(within)
            period = np.maximum(np.ceil(clocks[within] - ROUNDING) - 1, 0).astype(int)
            planned = (lives >= waits)[within].astype(int)
            cells = np.ravel_multi_index((planned, policy, replications[position], period), events.shape, mode="clip")
            np.add.at(events.reshape(-1), cells, 1.0)
            going = within.any(axis=0)
            if not going.all():
                replications, usage, rows, clocks = replications[going], usage[going], rows[going], clocks[:, going]
        ledger.skip_rows("too_many_renewals", np.unique(replications))
        return np.delete(events, np.unique(replications), axis=2)
