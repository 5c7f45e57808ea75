"""How many replications go into a task, which a worker does at one go, and into a batch, which the engine does.

Sizes count the numbers that are computed. They decide no random number, so they can be retuned freely.
"""

from engine.models.base import Model

TASK_NUMBERS = 2**23  # about a second's work: far more than recording its result, and little to lose in a crash
BATCH_NUMBERS = 2**18  # in a batch's largest array: enough to hide Python's overhead, few enough to stay in cache
FEWEST_COLUMNS = 8  # however few its failures, a sample's questions make its arrays this wide
TASK_STRETCH = 16  # a task grows by up to this factor to fill one batch, since every batch has fixed costs
SAMPLED_FITS = 16  # in a task, for a model with terms: again about a second's work
FIGURE_STEPS = 4  # of Newton's method for a quantile; tallying a figure costs about the same
SEARCH_STEPS = 50  # for a mean, a mode or a shortest interval, each of which takes many quantiles


def batch_size(model: Model, failures: int) -> int:
    return max(BATCH_NUMBERS // (model.node_count * max(failures, FEWEST_COLUMNS)), 1)


def replication_numbers(truth: Model, model: Model, failures: int, figures: int, searches: int = 0) -> int:
    """Return how many numbers are computed to draw the true parameters and then analyse one sample.

    `figures` counts the results that are tallied, and `searches` those that take `SEARCH_STEPS`.
    """
    steps = failures + FIGURE_STEPS * figures + SEARCH_STEPS * searches
    return truth.node_count + model.node_count * model.node_cost * steps


def task_size(numbers: int, batch: int = 1) -> int:
    """Return how many items go into one task, if each takes so many `numbers` and the engine does a `batch` at once."""
    return max(TASK_NUMBERS // numbers, min(batch, TASK_STRETCH * TASK_NUMBERS // numbers), 1)
