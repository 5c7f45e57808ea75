"""The posterior of one or two parameters, by quadrature."""

import numpy as np

from engine.arrays import BLOCK, Array
from engine.distributions.base import Distribution, Moments
from engine.distributions.families.base import Region
from engine.distributions.parametric import Parametric
from engine.inference.needs import ForCount, ForFailure, ForHazardAbove, ForMeanLifeBelow, ForStart, Need
from engine.inference.posterior import Component, Posterior, Quantity, Support
from engine.inference.quadrature import sensitivity
from engine.inference.quadrature.marginals import Marginals
from engine.inference.quadrature.multipliers import Conjugate, Multipliers, draw_log_gammas
from engine.inference.quadrature.nodes import Nodes
from engine.inference.quadrature.rules import Rules
from engine.interruption import in_blocks
from engine.models.base import Model
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement

DRAWING_TOLERANCE, DRAWING = 1e-4, Refinement(1)  # for random draws; errors are far below any simulation's noise
TABLES_AT_ONCE = 3  # questions about an uncertain threshold, each of which has its own table of some 10 MB
DRAWN_AT_ONCE = 1000  # baselines, each of which may need a table of its own


class QuadraturePosterior(Posterior):
    """The posterior that these `rules` integrate. A `warning` is reported in place of any other about the prior."""

    def __init__(self, model: Model, rules: Rules, warning: str | None = None) -> None:
        super().__init__(model, rules.summary)
        self.rules, self._family, self.warning, self.convergence = rules, rules.family, warning, rules.convergence
        self.closed_form = not rules.tabulated and rules.listed is not None and len(rules.listed) == 1
        self.conjugate = not (rules.tabulated or rules.unknown_threshold)
        self._per_slice: dict[Refinement, list[Component]] = {}
        if self._family.baseline_is_threshold:
            latest = np.exp(np.max(np.asarray(rules.domain.high))) if rules.unknown_threshold else rules.least_baseline
            self.support = Support(rules.least_baseline, float(latest), uncertain_threshold=rules.unknown_threshold)

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        rules, family = self.rules, self._family
        # A conjugate multiplier needs no nodes for a failure, so that all ranks share these components.
        if isinstance(need, ForStart) or (isinstance(need, ForFailure) and not (rules.tabulated or need.breakpoints)):
            if refinement not in self._per_slice:
                self._per_slice[refinement] = Nodes(family, rules.slices(refinement), refinement).one_per_slice()
            return self._per_slice[refinement]
        if isinstance(need, ForFailure | ForCount):
            nodes = Nodes(family, rules.slices(refinement, *need.breakpoints), refinement)
            return nodes.for_failure(need) if isinstance(need, ForFailure) else nodes.for_count(need)
        if isinstance(need, ForHazardAbove):
            region = Region(least_multiplier=lambda baseline: family.multiplier_for(None, *need, baseline)[0])
            return Nodes(family, rules.slices(refinement, need.log_time.reshape(1, 1, 1)), refinement).within(region)
        if isinstance(need, ForMeanLifeBelow):
            region = family.finite_mean._replace(
                least_multiplier=lambda at: family.multiplier_for_mean(need.log_mean, at)
            )
            return Nodes(family, rules.slices_within(region, refinement), refinement).within(region)
        if need.where:
            region = getattr(family, need.where)
            return Nodes(family, rules.slices_within(region, refinement), refinement).within(region)
        if need.breakpoints is not None and rules.unknown_threshold:
            edges = rules.panel_edges(refinement, None, need.breakpoints[None, None])
            return Nodes(family, rules.on_panels(refinement, edges), refinement).trapezoid()
        return Nodes(family, rules.slices(refinement), refinement).trapezoid()

    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        rules, at, each_logit = self.rules, quantity.at.repeat(len(logits), axis=0), np.tile(logits, len(quantity.at))
        blocks = in_blocks(len(at), TABLES_AT_ONCE if rules.unknown_threshold and rules.tabulated else len(at))
        marginals = Marginals(rules, accuracy)
        found = [marginals.quantiles(quantity._replace(at=at[block]), each_logit[block]) for block in blocks]
        return np.concatenate(found, axis=-1).reshape(-1, len(quantity.at), len(logits))

    def parameters(self, logits: Array, accuracy: Accuracy) -> dict[str, tuple[Array, Array]]:
        marginals, family, known = Marginals(self.rules, accuracy), self._family, self.rules.known
        found = {str(family.baseline_name): marginals.baseline(logits)} if known.log_baseline is None else {}
        return found | ({family.multiplier_name: marginals.multiplier(logits)} if known.log_multiplier is None else {})

    def moments(self, rank: float, units_at_risk: float) -> Moments:
        return self._family.moments(self.rules.tail_facts, rank, units_at_risk)

    @property
    def mean_cumhaz_limit(self) -> float:
        summary, gaps = self.summary, self.summary.gaps_to_oldest
        if self.rules.listed is not None or gaps is None:
            return self.axis.end
        oldest = max(summary.oldest[0], self.rules.prior.least_oldest)
        # Moving the end age from the sample's oldest to `oldest` adds the same to each repair's ln(end/age).
        gaps = gaps._replace(log=gaps.log + summary.failure_count * np.log(oldest / summary.oldest[0]))
        return self._family.mean_cumhaz_limit(oldest, gaps)

    def prior_sensitivity(self) -> str | None:
        return self.warning or sensitivity.prior_sensitivity(self.rules)

    def draw(self, generator: np.random.Generator, count: int) -> Distribution:
        rules = self.rules
        if rules.listed is None:
            baselines = Marginals(rules, Accuracy(DRAWING_TOLERANCE)).log_baselines(generator.logistic(size=count))[0]
            blocks = np.split(baselines, range(DRAWN_AT_ONCE, count, DRAWN_AT_ONCE))
            tables = ((rules.integrate_multiplier(block[None, None], DRAWING)[1], len(block)) for block in blocks)
            multipliers = np.concatenate([_draw_from(each, np.arange(size), generator) for each, size in tables])
        else:
            slices, chosen = rules.slices(DRAWING), np.zeros(count, dtype=int)
            if len(rules.listed) > 1:
                chosen = generator.choice(len(rules.listed), count, p=slices.weights[0, 0] / slices.weights.sum())
            multipliers, baselines = _draw_from(slices.multipliers, chosen, generator), rules.listed[chosen]
        return Parametric(self._family, multipliers[:, None], baselines[:, None])


def _draw_from(multipliers: Multipliers, slices: Array, generator: np.random.Generator) -> Array:
    """Return a random log multiplier from each of these slices, which may repeat."""
    if not isinstance(multipliers, Conjugate):
        # Each slice has a row of random log odds, in which its n-th draw takes the n-th place.
        order, places = slices.argsort(kind="stable"), np.empty_like(slices)
        places[order] = np.arange(len(slices)) - slices[order].searchsorted(slices[order])
        logits = np.zeros((multipliers.log_mass.size, places.max() + 1))
        logits[slices, places] = generator.logistic(size=len(slices))
        parts = [multipliers.quantiles(logits[:, block]) for block in in_blocks(logits.shape[1], BLOCK // len(logits))]
        return np.concatenate(parts, axis=-1)[0, 0, slices, places]
    draws = -multipliers.log_rate[0, 0, slices]
    if not multipliers.fixed:
        shapes = np.broadcast_to(multipliers.shape, multipliers.log_rate.shape)
        draws += draw_log_gammas(shapes[0, 0, slices], generator)
    return draws
