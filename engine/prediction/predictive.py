"""The distribution of one future failure, refined until each answer is settled."""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from engine.arrays import LOG_LARGEST, Array, Real, log_softplus
from engine.families import Moments
from engine.inference.multipliers import Conjugate
from engine.inference.posterior import Posterior, Slices
from engine.numerics.accuracy import Accuracy, relative_gap
from engine.numerics.peaks import Refinement
from engine.numerics.roots import solve
from engine.prediction.central import CENTRAL_LOGIT, CentralPivot, central_pivot_for
from engine.prediction.mixtures import CorneredMixture, Mixture, PivotMixture, SweptMixture
from engine.prediction.pivot import PivotTable, pivot_for
from engine.prediction.rates import Rates


class Predictive:
    """The age at which the failure that `rates` describes occurs, among units that have reached `age`.

    `age` is a number, or (samples, 1); with one sample, any number of ages may share it. Probabilities are passed
    as log odds, which keep both tails exact.
    """

    def __init__(self, posterior: Posterior, rates: Rates, age: Real, accuracy: Accuracy) -> None:
        self.posterior, self.family, self.rates, self.accuracy = posterior, posterior.family, rates, accuracy
        self.origin: Array = np.maximum(age, np.full((len(posterior.sample.times), 1), posterior.earliest))
        """Where the distribution starts, and what strides are measured from."""
        self.age = self.origin if self.origin.any() else None
        self._first_step = 0
        # Neighbouring rules with cut panels can be wrong alike, so those are compared two steps apart.
        self._leap = 2 if posterior.cornered else 1
        self._mixtures: dict[tuple[Refinement, bool], Mixture] = {}

    def times(self, strides: Array) -> Array:
        times: Array = self.origin + np.exp(self.family.log_elapsed(self.origin, strides))
        return times

    def strides(self, times: Real) -> Array:
        return self.family.stride_between(self.origin, times)

    @cached_property
    def moments(self) -> Moments:
        moments = self.family.moments(self.posterior.knowledge(self.rates.rank, self.rates.last_rate))
        return Moments(inf, moments.upper, moments.exponential) if self.origin.all() else moments

    def settle(self, compute: Callable[[int, Array | None], Array], gap: Callable[[Array, Array], Array]) -> Array:
        posterior = self.posterior
        return self.accuracy.settle(compute, gap, posterior.finest, posterior.slack, self._first_step, self._leap)

    def mixture(self, step: int, deep: bool = False, central: bool = False) -> Mixture:
        """A `central` one is quicker to make, and serves only for probabilities that are not tiny."""
        refinement, posterior = Refinement(step, deep), self.posterior
        key = refinement, central and not posterior.tabulated
        if key not in self._mixtures:
            if posterior.cornered:
                # An age below the first failure is a corner too, for units whose onset may lie on either side of it.
                corner = np.log(self.origin)[..., None]
                self._mixtures[key] = CorneredMixture(
                    self.origin, lambda cut: self._mix(posterior.slices(refinement, cut, corner), *key)
                )
            else:
                self._mixtures[key] = self._mix(posterior.slices(refinement), *key)
        return self._mixtures[key]

    def _table(self, shape: float, central: bool) -> PivotTable:
        table = (central_pivot_for if central else pivot_for)(self.rates, shape)
        if table.error > 1e-8:
            self.accuracy.fell_short(table.error)
        return table

    def _mix(self, slices: Slices, refinement: Refinement, central: bool) -> Mixture:
        family, multipliers = self.family, slices.multipliers
        if isinstance(multipliers, Conjugate):
            tables = [self._table(shape, central) for shape in multipliers.shapes]
            return PivotMixture(
                family, self.age, tables, -multipliers.log_rate, slices.log_baseline, slices.log_weights
            )
        pivot = pivot_for(self.rates, inf)
        if self._sharpness > 1.5:
            return SweptMixture(family, self.age, pivot, slices, refinement)
        nodes = self.posterior.nodes(slices, refinement, step=0.9 / np.hypot(1, self._sharpness))
        return PivotMixture(family, self.age, [pivot], nodes.log_multiplier, nodes.log_baseline, nodes.log_weights)

    @cached_property
    def _sharpness(self) -> float:
        """The spread that an uncertain multiplier gives the log exposure, over the pivot's own."""
        slices, pivot = self._first_slices, pivot_for(self.rates, inf)
        assert not isinstance(slices.multipliers, Conjugate)
        ends = slices.multipliers.peak.position(np.array([-0.5, 0.5]))[0]
        age, baseline = None if self.age is None else self.age[..., None, None], slices.log_baseline[..., None]
        stride = self.family.stride(age, pivot.centre, ends[..., :1], baseline)
        rise = self.family.log_exposure(age, stride, ends[..., 1:], baseline)[..., 0] - pivot.centre
        return float(np.vecdot(np.nan_to_num(rise, posinf=0, neginf=0), slices.weights).mean()) / pivot.spread

    @cached_property
    def _first_slices(self) -> Slices:
        return self.posterior.slices(Refinement(self.accuracy.first(self.posterior.finest)))

    def _guess(self, logits: Array, central: bool) -> Array:
        """Exact for a single node; otherwise an average of the likeliest nodes' own quantiles."""
        slices, multipliers = self._first_slices, self._first_slices.multipliers
        if isinstance(multipliers, Conjugate):
            table, log_unit = self._table(max(multipliers.shapes), central), -multipliers.log_rate
        else:
            table, log_unit = self._table(inf, False), multipliers.peak.position(np.zeros(1))[0][..., 0]
        rough = central and isinstance(table, CentralPivot) and log_unit.shape[-1] > 1
        log_ratios = table.rough_log_quantiles(log_softplus(logits)) if rough else table.log_quantiles(logits)
        age = None if self.age is None else self.age[..., None]
        strides = self.family.stride(age, log_ratios[..., None], log_unit, slices.log_baseline)
        if strides.shape[-1] == 1:
            return np.where(np.isnan(strides[..., 0]), 0.0, np.clip(strides[..., 0], -1e300, 1e300))
        # Squaring the weights keeps a far node, whose quantile may be astronomical, out of the average.
        weights = slices.weights**2
        guess: Array = np.vecdot(np.fmin(np.fmax(strides, -1e4), 1e4), weights) / weights.sum(axis=-1)
        return guess

    def invert(self, step: int, logits: Array, start: Array | None, tolerance: float) -> tuple[Array, Array]:
        """The quantiles of the mixture at one step of refinement, to about `tolerance` squared, and its density."""
        central = _central(logits)
        mixture, density = self.mixture(step, central=central), np.zeros(())

        def excess(strides: Array) -> tuple[Array, Array]:
            nonlocal density
            below, above, density = mixture.tails(strides)
            return np.log(below / above) - logits, density / (below * above)

        start = self._guess(logits, central) if start is None else start
        return solve(excess, start, tolerance), density

    def quantiles(self, logits: Array) -> Array:
        """Strides (samples, questions) at which the log odds of having failed are `logits`."""
        if self.posterior.single_node:
            return self._guess(logits, _central(logits))
        density, last = np.ones(()), 0
        # Each step of refinement is one more Newton step as well, so only the last must be tight.
        tolerance = self.accuracy.tolerance**0.5 / (3 if self.posterior.finest else 300)

        def compute(step: int, start: Array | None) -> Array:
            nonlocal density, last
            (strides, density), last = self.invert(step, logits, start, tolerance), step
            return strides

        def gap(coarse: Array, fine: Array) -> Array:
            # Against the distribution's own width where that is narrow, so that agreement is never a matter of course.
            steepness = np.fmax(density * (2 + 2 * np.cosh(logits)), 1.0)
            return np.where(
                np.minimum(np.abs(coarse), np.abs(fine)) > 2 * LOG_LARGEST, 0, np.abs(coarse - fine) * steepness
            )

        strides = self.settle(compute, gap)
        # Later questions will need much the same rule as the first, and skip the coarser ones.
        self._first_step = self._first_step or last - self._leap
        return strides

    def tails(self, strides: Array, wanted: slice = slice(1, 2), floor: float = 1e-290) -> Array:
        """The probabilities of failing by and of outliving each stride, and the density in time: (3, samples, …).

        Those of the three that are `wanted` are refined to a relative accuracy, down to `floor`.
        """
        # The start and the end of the distribution are certain; any stride will do in their place.
        inside = np.isfinite(strides)
        asked = np.where(inside, strides, self.quantiles(np.zeros(1))) if not inside.all() else strides

        def compute(step: int, _: Array | None) -> Array:
            tails = self.mixture(step).tails(asked)
            # Two rules may agree on a tiny probability only because both are cut off before its source.
            cut_off = self.posterior.finest and max(tails[wanted].min(), floor) < np.exp(-Refinement(step).depth / 2)
            return self.mixture(step, deep=True).tails(asked) if cut_off else tails

        tails = self.settle(compute, lambda coarse, fine: relative_gap(coarse[wanted], fine[wanted], floor))
        tails[2] *= np.exp(-self.family.log_pace(self.origin, asked))
        tails[:2] = np.minimum(tails[:2], 1.0)
        return np.where(inside, tails, np.array([strides > 0, strides < 0, np.zeros_like(inside)]))


def _central(logits: Array) -> bool:
    return bool(np.abs(logits).max() <= CENTRAL_LOGIT)
