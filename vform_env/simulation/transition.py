"""Motion, cost and observation in one call. For a small flock, calls cost more than arithmetic."""

import numpy as np

from ..checks import Array
from ..model.arrays import empty
from ..model.compiler import kernel
from ..model.constants import Constants
from ..model.dynamics import advance
from ..model.exact_cost import score
from .observations import write_flocks


@kernel
def transition(
    c: Constants, positions: Array, velocities: Array, actions: Array, pushes: Array, present: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """`advance`, then `score` and `write_flocks` of the new state."""
    x, v, collisions = advance(c, positions, velocities, actions, pushes, present)
    observations = write_flocks(x, v, present, c.max_speed, empty((len(x), 0), np.float64))
    return x, v, collisions, score(c, x, v, present), observations
