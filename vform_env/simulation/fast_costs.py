"""A batch's costs from the float32 kernel, though some flocks may have lost birds."""

import numpy as np

from ..checks import Array
from ..model import fast_cost
from .rules import Rules


def fast_costs(rules: Rules, positions: Array, velocities: Array, present: Array) -> Array:
    """`FlockModel.costs`, to 1e-3, and exactly near the goal."""
    model, goal = rules.model, rules.goal_cost
    if present.all():
        return fast_cost.score(model.constants, positions, velocities, present, goal)
    costs, sizes = np.empty((len(present), 4)), np.count_nonzero(present, axis=1)
    for size in set(sizes.tolist()):  # the kernel takes whole flocks of one size
        alike = sizes == size
        birds = np.flatnonzero(present & alike[:, None]).reshape(-1, size)
        x, v = (part.reshape(-1, 2).take(birds, axis=0) for part in (positions, velocities))
        costs[alike] = fast_cost.score(model.constants, x, v, np.ones(birds.shape, bool), goal)
    return costs
