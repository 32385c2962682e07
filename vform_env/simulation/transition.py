"""Motion, cost and observation in one call. For a small flock, calls cost more than arithmetic."""

import numpy as np

from ..checks import Array
from ..model.arrays import empty, zeros
from ..model.compiler import kernel
from ..model.constants import Constants
from ..model.dynamics import advance
from ..model.exact_cost import score
from ..model.neighbors import _of_all_pairs
from .observations import write_birds, write_flocks


@kernel
def transition(
    c: Constants, positions: Array, velocities: Array, actions: Array, pushes: Array, present: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """`advance`, then `score` and `write_flocks` of the new state."""
    x, v, collisions = advance(c, positions, velocities, actions, pushes, present)
    observations = write_flocks(x, v, present, c.max_speed, empty((len(x), 0), np.float64))
    return x, v, collisions, score(c, x, v, present), observations


@kernel
def sight(
    positions: Array, velocities: Array, present: Array, speed: float, count: int, reach: float
) -> Array:
    """`nearest_birds`, then `write_birds`, for a small flock with no radio and no features."""
    nearest, nothing = (
        _of_all_pairs(positions, present, count, reach),
        (len(present), present.shape[1], 0),
    )
    heard, messages = zeros(nearest.shape, np.bool_), empty(nothing, np.float32)
    features = empty(nothing, np.float64)
    return write_birds(positions, velocities, present, speed, nearest, heard, messages, features)
