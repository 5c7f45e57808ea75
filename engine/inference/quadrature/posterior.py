"""The posterior of one or two parameters, by quadrature."""

import numpy as np

from engine.arrays import BLOCK, Array
from engine.distributions.base import Lives, Moments
from engine.distributions.families.base import Region
from engine.distributions.parametric import Members
from engine.inference.needs import ForCount, ForFailure, Need, Sketch, Worse
from engine.inference.posterior import Component, Quantity
from engine.inference.quadrature import sensitivity
from engine.inference.quadrature.marginals import Marginals
from engine.inference.quadrature.multipliers import Conjugate, Multipliers, centres, drawn_log_gammas
from engine.inference.quadrature.nodes import Nodes
from engine.inference.quadrature.rules import Rules
from engine.inference.weighing import Weighed
from engine.interruption import in_blocks
from engine.models.base import Maximum, Model
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement

DRAWING_TOLERANCE, DRAWING = 1e-4, Refinement(1)  # far below the noise of any simulation
WEIGHING = Refinement(2)  # the rule on which most answers settle
TABLES_AT_ONCE = 3  # questions about an uncertain onset, each of which has its own table of some 10 MB
DRAWN_AT_ONCE = 1000  # baselines, each of which may need a table of its own


class Quadrature(Weighed):
    def __init__(self, model: Model, rules: Rules, doubt: str | None = None) -> None:
        super().__init__(model, rules.likelihood.sample)
        self._rules, self._family, self._doubt, self.convergence = rules, rules.family, doubt, rules.convergence
        self.closed_form = not rules.tabulated and rules.listed is not None and len(rules.listed) == 1
        self.exact_sketch = not (rules.tabulated or rules.cornered)
        self._sketches: dict[Refinement, list[Component]] = {}
        if self._family.baseline_is_onset:
            self.earliest = self.latest_onset = rules.least_baseline
        if rules.cornered:
            self.latest_onset = float(np.exp(np.max(np.asarray(rules.domain.high))))

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        rules, family = self._rules, self._family
        # A conjugate multiplier needs no nodes for a failure, so that all ranks share the sketch.
        if isinstance(need, Sketch) or (isinstance(need, ForFailure) and not (rules.tabulated or need.corners)):
            if refinement not in self._sketches:
                self._sketches[refinement] = Nodes(family, rules.slices(refinement), refinement).sketch()
            return self._sketches[refinement]
        if isinstance(need, ForFailure | ForCount):
            nodes = Nodes(family, rules.slices(refinement, *need.corners), refinement)
            return nodes.for_failure(need) if isinstance(need, ForFailure) else nodes.for_count(need)
        if isinstance(need, Worse):
            region = Region(least_multiplier=lambda baseline: family.multiplier_for(None, *need, baseline)[0])
            return Nodes(family, rules.slices(refinement, need.stride.reshape(1, 1, 1)), refinement).within(region)
        if need.where:
            region = getattr(family, need.where)
            return Nodes(family, rules.slices_for(region, refinement), refinement).within(region)
        if need.corners is not None and rules.cornered:
            edges = rules.panel_edges(refinement, None, need.corners[None, None])
            return Nodes(family, rules.on_panels(refinement, edges), refinement).even()
        return Nodes(family, rules.slices(refinement), refinement).even()

    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        rules, ats, each_logits = (
            self._rules,
            quantity.at.repeat(len(logits), axis=0),
            np.tile(logits, len(quantity.at)),
        )
        found = [
            Marginals(rules, accuracy).quantiles(quantity._replace(at=ats[block]), each_logits[block])
            for block in in_blocks(len(ats), TABLES_AT_ONCE if rules.cornered and rules.tabulated else len(ats))
        ]
        return np.concatenate(found, axis=-1).reshape(-1, len(quantity.at), len(logits))

    def log_mass(self) -> float:
        return float(self._rules.slices(WEIGHING).log_mass.item())

    def parameters(self, logits: Array, accuracy: Accuracy) -> dict[str, tuple[Array, Array]]:
        marginals, family, known = Marginals(self._rules, accuracy), self._family, self._rules.known
        found = {str(family.baseline_name): marginals.baseline(logits)} if known.log_baseline is None else {}
        return found | ({family.multiplier_name: marginals.multiplier(logits)} if known.log_multiplier is None else {})

    def moments(self, rank: float, last_rate: float) -> Moments:
        return self._family.moments(self._rules.tail_facts, rank, last_rate)

    @property
    def mean_exposure_limit(self) -> float:
        sample, failing = self.sample, self.sample.failures > 0
        if self._rules.listed is not None:
            return self.axis.end
        oldest = max(sample.oldest[0], self._rules.prior.least_oldest)
        return self._family.mean_exposure_limit(oldest, sample.times[0, failing], sample.failures[failing])

    def mode(self) -> Maximum:
        """The baseline is at the mode of its marginal, and the multiplier at its mode given that."""
        rules = self._rules
        if rules.listed is None:
            baseline = rules.peak.position(np.zeros(1))[0]
            multiplier = centres(rules.integrate_multiplier(baseline, DRAWING)[1])
        else:
            slices = rules.slices(DRAWING)
            likeliest = [slices.log_weights.argmax()]
            baseline, multiplier = slices.log_baseline[..., likeliest], centres(slices.multipliers)[..., likeliest]
        lives, height = Members(self._family, multiplier[0], baseline[0]), rules.likelihood(multiplier[0], baseline[0])
        return Maximum(self.model, self.sample, lives, height[0], np.array([True]), "")

    def prior_dependence(self) -> str | None:
        return self._doubt or sensitivity.prior_dependence(self._rules)

    def draw(self, generator: np.random.Generator, count: int) -> Lives:
        rules = self._rules
        if rules.listed is None:
            baselines = Marginals(rules, Accuracy(DRAWING_TOLERANCE)).log_baselines(generator.logistic(size=count))[0]
            blocks = np.split(baselines, range(DRAWN_AT_ONCE, count, DRAWN_AT_ONCE))
            laws = ((rules.integrate_multiplier(block[None, None], DRAWING)[1], len(block)) for block in blocks)
            multipliers = np.concatenate([_draw_from(law, np.arange(size), generator) for law, size in laws])
        else:
            slices, chosen = rules.slices(DRAWING), np.zeros(count, dtype=int)
            if len(rules.listed) > 1:
                chosen = generator.choice(len(rules.listed), count, p=slices.weights[0, 0] / slices.weights.sum())
            multipliers, baselines = _draw_from(slices.multipliers, chosen, generator), rules.listed[chosen]
        return Members(self._family, multipliers[:, None], baselines[:, None])


def _draw_from(law: Multipliers, slices: Array, generator: np.random.Generator) -> Array:
    """A log multiplier from each of these slices, which may repeat."""
    if not isinstance(law, Conjugate):
        # Each slice has a row of random log odds, in which its n-th draw takes the n-th place.
        order, places = slices.argsort(kind="stable"), np.empty_like(slices)
        places[order] = np.arange(len(slices)) - slices[order].searchsorted(slices[order])
        logits = np.zeros((law.log_mass.size, places.max() + 1))
        logits[slices, places] = generator.logistic(size=len(slices))
        parts = [law.quantiles(logits[:, block]) for block in in_blocks(logits.shape[1], BLOCK // len(logits))]
        return np.asarray(np.concatenate(parts, axis=-1)[0, 0, slices, places])
    draws: Array = -law.log_rate[0, 0, slices]
    if not law.fixed:
        draws += drawn_log_gammas(np.broadcast_to(law.shape, law.log_rate.shape)[0, 0, slices], generator)
    return draws
