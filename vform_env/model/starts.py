"""Random starts. A start is a function of one 64-bit key, so every environment draws the same."""

import math

import numpy as np

from ..checks import Array
from .arrays import empty
from .compiler import inlined, kernel
from .constants import Constants
from .random_numbers import next_uniform

_TRIES_PER_BIRD = 200


@inlined
def _place(positions: Array, bird: int, side: float, distance: float, state: Array) -> bool:
    """Put a bird clear of those before it. False means that the square is jammed."""
    for _ in range(_TRIES_PER_BIRD):
        x, y = side * next_uniform(state), side * next_uniform(state)
        clear = True
        for j in range(bird):
            clear &= (x - positions[j, 0]) ** 2 + (y - positions[j, 1]) ** 2 >= distance**2
        if clear:
            positions[bird, 0], positions[bird, 1] = x, y
            return True
    return False


@kernel
def draw(c: Constants, keys: Array, birds: int) -> tuple[Array, Array]:
    """Return positions and velocities, (flocks, birds, 2), for the uint64 `keys` (flocks,)."""
    shape = len(keys), birds, 2
    positions, velocities = empty(shape, np.float64), empty(shape, np.float64)
    side = max(3.0, 1.5 * (math.sqrt(birds) - 1)) * max(1.0, c.collision_distance)
    state = empty((1,), np.uint64)
    for flock in range(len(keys)):
        state[0], placed = keys[flock], 0
        while placed < birds:
            fits = _place(positions[flock], placed, side, c.collision_distance, state)
            placed = placed + 1 if fits else 0
        for bird in range(birds):
            for axis in range(2):
                velocities[flock, bird, axis] = 0.25 + 0.5 * next_uniform(state)
    return positions, velocities
