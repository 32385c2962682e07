"""How near birds come to each other in the course of a run."""

import math

import numpy as np

from ..checks import Array
from ..model.compiler import kernel
from ..model.dynamics import closest_approach_squared


def least_distance(positions: Array, present: Array) -> float:
    """The least distance between two birds at any moment, as the test for collisions sees it.

    `positions` is (steps + 1, birds, 2), and `present` is (steps + 1, birds).
    """
    axis = int(np.ptp(positions[-1], axis=0).argmax())
    return _sweep(positions, present, np.argsort(positions[..., axis], axis=1), axis)


@kernel
def _sweep(positions: Array, present: Array, orders: Array, axis: int) -> float:
    """Walk the birds along one axis, so that each meets only those that could be the nearest."""
    least, birds = math.inf, present.shape[1]
    for step in range(len(positions) - 1):
        x, to, here, order = positions[step], positions[step + 1], present[step + 1], orders[step]
        slowest, fastest = math.inf, -math.inf
        for i in range(birds):
            if here[i]:
                moved = to[i, axis] - x[i, axis]
                slowest, fastest = min(slowest, moved), max(fastest, moved)
        for place in range(birds):
            i = order[place]
            for later in range(place + 1, birds if here[i] else 0):
                j = order[later]
                if x[j, axis] - x[i, axis] - (fastest - slowest) > least:
                    break
                if here[j]:
                    dx, dy = x[j, 0] - x[i, 0], x[j, 1] - x[i, 1]
                    change_x, change_y = to[j, 0] - to[i, 0] - dx, to[j, 1] - to[i, 1] - dy
                    squared = closest_approach_squared(dx, dy, change_x, change_y)
                    least = min(least, math.sqrt(squared))
    return least
