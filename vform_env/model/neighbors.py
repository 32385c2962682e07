"""Which birds are nearest to each."""

import numpy as np

from ..checks import Array
from .compiler import kernel


@kernel
def nearest_birds(positions: Array, present: Array, count: int, reach: float) -> Array:
    """Return (flocks, birds, count): the numbers of each bird's nearest, nearest first.

    Only birds that are `present` and within `reach` count, and -1 fills the rest of a row. Of two
    at one distance, the lower number comes first.
    """
    flocks, birds = present.shape
    nearest, distances = np.full((flocks, birds, count), -1), np.empty(count)
    for flock in range(flocks):
        x = positions[flock]
        for i in range(birds):
            row, found = nearest[flock, i], 0
            for j in range(birds if present[flock, i] else 0):
                distance = (x[j, 0] - x[i, 0]) ** 2 + (x[j, 1] - x[i, 1]) ** 2
                if j == i or not present[flock, j] or distance > reach * reach:
                    continue
                if found == count and distance >= distances[count - 1]:
                    continue
                found = min(found + 1, count)
                place = found - 1
                while place > 0 and distances[place - 1] > distance:
                    row[place], distances[place] = row[place - 1], distances[place - 1]
                    place -= 1
                row[place], distances[place] = j, distance
    return nearest
