"""A flock's own frame: the origin at its centroid, and x along its mean velocity."""

import math

from ..checks import Array
from .compiler import inlined, kernel


@inlined
def flock_frame(positions: Array, velocities: Array, present: Array) -> tuple[float, ...]:
    """The centroid, and the cosine and sine of the mean velocity's direction, of one flock."""
    x = y = vx = vy = count = 0.0
    for i in range(len(present)):
        if present[i]:
            x, y, count = x + positions[i, 0], y + positions[i, 1], count + 1
            vx, vy = vx + velocities[i, 0], vy + velocities[i, 1]
    if vx * vx + vy * vy < 1e-18:  # opposed headings cancel: follow the first bird
        for i in range(len(present) - 1, -1, -1):
            if present[i]:
                vx, vy = velocities[i, 0], velocities[i, 1]
    speed = math.sqrt(vx * vx + vy * vy)
    return x / count, y / count, vx / speed, vy / speed


@kernel
def flock_heading(positions: Array, velocities: Array, present: Array) -> tuple[float, float]:
    """The x-axis of one flock's frame, as a unit vector in the world frame."""
    _, _, cos, sin = flock_frame(positions, velocities, present)
    return cos, sin
