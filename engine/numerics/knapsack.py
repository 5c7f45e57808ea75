"""The 0–1 knapsack problem, by dynamic programming over undominated choices (Nemhauser and Ullmann 1969).

SciPy's `milp` would serve, but its solver writes to standard output whatever it is told.
"""

import numpy as np

from engine.arrays import Array
from engine.interruption import checkpoint

MOST_CHOICES = 2000  # kept at once; past these only the most promising are, and the answer may be a hair from the best


def knapsack(gains: Array, weights: Array, capacity: float, price: float) -> list[int]:
    """Return the items of the greatest total gain whose weights, of either sign, add up to at most the capacity.

    No item may gain more than its weight times the `price`. That bounds what a choice can still come to.
    """
    total_weights, total_gains, steps = np.zeros(1), np.zeros(1), []
    for gain, weight in zip(gains, weights, strict=True):
        checkpoint()
        total_weights, total_gains = (
            np.append(total_weights, total_weights + weight),
            np.append(total_gains, total_gains + gain),
        )
        kept = np.lexsort([-total_gains, total_weights])
        kept = kept[total_gains[kept] > np.maximum.accumulate(np.append(-np.inf, total_gains[kept][:-1]))]
        best, bounds = kept[total_weights[kept] <= capacity][-1], total_gains + price * (capacity - total_weights)
        kept = kept[(bounds[kept] > total_gains[best]) & (kept != best)]
        kept = np.append(best, kept[np.argsort(-bounds[kept], kind="stable")[:MOST_CHOICES]])
        steps.append(np.divmod(kept, len(total_gains) // 2))
        total_weights, total_gains = total_weights[kept], total_gains[kept]
    choice, items = 0, []
    for item, (taken, earlier) in reversed(list(enumerate(steps))):
        items += [item] * int(taken[choice])
        choice = earlier[choice]
    return items
