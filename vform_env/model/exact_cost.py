"""The cost in float64, formula by formula. `fast_cost` and `tree_cost` are its twins."""

import math

import numpy as np

from ..checks import Array
from .arrays import empty
from .compiler import inlined, kernel
from .constants import Constants

NEGLIGIBLE_EXPONENT = 80.0  # exp(-80 / 2) is lost in float64 beside the 1 that it is taken from


@inlined
def wash(c: Constants, ahead: float, side: float, alignment: float) -> float:
    """The upwash (or, negative, downwash) from a bird `ahead` in front and `side` to the left."""
    across = abs(side)
    if across >= c.wash_boundary:
        strength = alignment
        exponent = (across - c.upwash_side) ** 2 / c.upwash_side_variance
        exponent += (ahead - c.upwash_ahead) ** 2 / c.upwash_ahead_variance
    else:
        strength = 1.0
        exponent = (across - c.downwash_side) ** 2 / c.downwash_side_variance
        exponent += (ahead - c.downwash_ahead) ** 2 / c.downwash_ahead_variance
    if exponent > NEGLIGIBLE_EXPONENT:
        return 0.0
    return strength * math.erf(c.smoothing * (across - c.wash_boundary)) * math.exp(-exponent / 2)


@inlined
def _union_length(intervals: Array, count: int) -> float:
    """The length that the first `count` rows (start, end) cover. Sorts them by their start."""
    for row in range(1, count):
        start, end = intervals[row, 0], intervals[row, 1]
        while row > 0 and intervals[row - 1, 0] > start:
            intervals[row, 0], intervals[row, 1] = intervals[row - 1, 0], intervals[row - 1, 1]
            row -= 1
        intervals[row, 0], intervals[row, 1] = start, end
    length, reached = 0.0, -math.inf
    for row in range(count):
        length += max(0.0, intervals[row, 1] - max(intervals[row, 0], reached))
        reached = max(reached, intervals[row, 1])
    return length


@kernel
def score(c: Constants, positions: Array, velocities: Array, present: Array) -> Array:
    """Return (flocks, 4): J, CV, VM and UB of the birds `present` (flocks, birds).

    Positions and velocities are (flocks, birds, 2).
    """
    flocks, birds = present.shape
    scores = empty((flocks, 4), np.float64)
    blocked, speed = empty((birds, 2), np.float64), empty((birds,), np.float64)
    edge, slope = c.view_angle / 2, math.tan(c.view_angle / 2)
    for flock in range(flocks):
        x, v = positions[flock], velocities[flock]
        for i in range(birds):
            speed[i] = math.sqrt(v[i, 0] ** 2 + v[i, 1] ** 2)
        clear_view = velocity_matching = upwash = 0.0
        for i in range(birds):
            if not present[flock, i]:
                continue
            cos, sin = v[i, 0] / speed[i], v[i, 1] / speed[i]
            blockers, lift = 0, 0.0
            for j in range(birds):
                if j == i or not present[flock, j]:
                    continue
                if j > i:
                    difference = (v[i, 0] - v[j, 0]) ** 2 + (v[i, 1] - v[j, 1]) ** 2
                    velocity_matching += difference / (speed[i] + speed[j]) ** 2
                dx, dy = x[j, 0] - x[i, 0], x[j, 1] - x[i, 1]
                ahead, side = dx * cos + dy * sin, dy * cos - dx * sin
                if ahead <= 0:
                    continue
                lift += wash(c, ahead, side, (v[j, 0] * cos + v[j, 1] * sin) / speed[j])
                if abs(side) - c.wing < ahead * slope:
                    blocked[blockers, 0] = max(math.atan2(side - c.wing, ahead), -edge)
                    blocked[blockers, 1] = min(math.atan2(side + c.wing, ahead), edge)
                    blockers += 1
            clear_view += _union_length(blocked, blockers) / c.view_angle
            upwash += 1 - min(lift, 1.0)
        scores[flock, 0] = clear_view**2 + velocity_matching**2 + (upwash - 1) ** 2
        scores[flock, 1], scores[flock, 2], scores[flock, 3] = clear_view, velocity_matching, upwash
    return scores


@kernel
def wash_field(c: Constants, points: Array, positions: Array, velocities: Array) -> Array:
    """Return (points,): the lift at each of (points, 2) on a bird that flies as its source does."""
    field = np.zeros(len(points))
    for j in range(len(positions)):
        speed = math.hypot(velocities[j, 0], velocities[j, 1])
        cos, sin = velocities[j, 0] / speed, velocities[j, 1] / speed
        for point in range(len(points)):
            dx, dy = positions[j, 0] - points[point, 0], positions[j, 1] - points[point, 1]
            ahead = dx * cos + dy * sin
            if ahead > 0:
                field[point] += wash(c, ahead, dy * cos - dx * sin, 1.0)
    return field
