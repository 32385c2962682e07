"""Small kernels that prepare a search. Vectors are complex numbers."""

import math

import numpy as np

from vform_env.checks import Array
from vform_env.model.arrays import empty, zeros
from vform_env.model.compiler import kernel
from vform_env.model.constants import Constants
from vform_env.model.dynamics import accelerate
from vform_env.model.plane import length


@kernel
def velocities_after(c: Constants, velocities: Array, actions: Array) -> Array:
    """Return the birds' velocities after each step of `actions`, (steps, birds)."""
    after = empty(actions.shape, np.complex128)
    for i in range(len(velocities)):
        vx, vy = velocities[i].real, velocities[i].imag
        for step in range(len(actions)):
            vx, vy = accelerate(c, vx, vy, actions[step, i].real, actions[step, i].imag)
            after[step, i] = complex(vx, vy)
    return after


@kernel
def spanning_tree(positions: Array) -> Array:
    """Return each bird's parent in the shortest tree through all; the first is its own."""
    birds = len(positions)
    parents, gaps = zeros((birds,), np.int64), empty((birds,), np.float64)
    for i in range(birds):
        gaps[i] = math.inf
    newest = 0
    for _ in range(birds - 1):
        gaps[newest], nearest = -1.0, -1
        for i in range(birds):
            if gaps[i] >= 0:
                gap = length(positions[i] - positions[newest])
                if gap < gaps[i]:
                    gaps[i], parents[i] = gap, newest
                if nearest < 0 or gaps[i] < gaps[nearest]:
                    nearest = i
        newest = nearest
    return parents
