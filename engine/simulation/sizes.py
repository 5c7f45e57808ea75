"""How many replications go into a task, which a worker does at one go, and into a batch, which the engine does.

Sizes count the numbers that are computed. They decide no random number, so they can be retuned freely.
"""

from engine.inference.model import Model
from engine.inference.priors import Prior

TASK_NUMBERS = 2**23  # about a second's work: long beside recording its result, and little to lose in a crash
BATCH_NUMBERS = 2**18  # in a batch's largest array: enough to hide Python's overhead, few enough to stay in cache
FEWEST_COLUMNS = 8  # however few its failures, a sample's questions make its arrays this wide
TASK_STRETCH = 16  # a task grows by up to this factor to fill one batch, since each target has a fixed cost in each
FIGURE_STEPS = 4  # of Newton's method for a quantile; tallying a figure costs about the same
SEARCH_STEPS = 50  # for a mean, a mode or a shortest interval, each of which takes many quantiles
BASELINE_NODES, MULTIPLIER_NODES = 30, 40  # typical of a rule at the accuracy of a study
WIDE_BASELINE = 4  # times the nodes, for a baseline that is not a power: its likelihood may be flat or have corners


def node_count(model: Model) -> int:
    """About how many nodes the posterior's quadrature rule has."""
    prior = model.prior or Prior()
    free = BASELINE_NODES * (1 if model.family.baseline_is_power else WIDE_BASELINE)
    baselines = 1 if model.log_baseline is not None else free if prior.listed is None else len(prior.listed)
    exact = model.log_multiplier is not None or (model.family.proportional and prior.conjugate)
    return baselines * (1 if exact else MULTIPLIER_NODES)


def batch_size(model: Model, failures: int) -> int:
    return max(BATCH_NUMBERS // (node_count(model) * max(failures, FEWEST_COLUMNS)), 1)


def replication_numbers(truth: Model, model: Model, failures: int, figures: int, searches: int = 0) -> int:
    """To draw the true parameters, and then to analyse one sample."""
    return node_count(truth) + node_count(model) * (failures + FIGURE_STEPS * figures + SEARCH_STEPS * searches)


def task_size(numbers: int, batch: int = 1) -> int:
    """How many things that each take so many numbers go into one task."""
    return max(TASK_NUMBERS // numbers, min(batch, TASK_STRETCH * TASK_NUMBERS // numbers), 1)
