"""The motion of 16 flocks at once. It equals its readable twin, `dynamics`, to the last bit."""

import numpy as np

from ..checks import Array
from .arrays import empty, zeros
from .compiler import inlined, kernel
from .constants import Constants
from .lanes import (
    WIDTH,
    Lanes,
    any_lane,
    greater,
    lesser,
    load,
    magnitude,
    root,
    store,
    where,
    with_sign,
)

# The rows of a block, (birds, rows, WIDTH) float64.
_X, _Y, _VX, _VY, _ALONG, _LEFT, _DX, _DY, _PRESENT = range(9)


@inlined
def _accelerate(c: Constants, block: Array, i: int) -> tuple[Lanes, Lanes]:
    vx, vy = load(block, (i, _VX)), load(block, (i, _VY))
    along, left = load(block, (i, _ALONG)), load(block, (i, _LEFT))
    outside = along * along + left * left > 1.0
    if any_lane(outside):
        larger = greater(magnitude(along), magnitude(left))
        x, y = along / larger, left / larger
        length = root(x * x + y * y)
        along, left = where(outside, x / length, along), where(outside, y / length, left)
    forward, turn = 1.0 + c.acceleration_ratio * along, c.acceleration_ratio * left
    speed_squared, gain_squared = vx * vx + vy * vy, forward * forward + turn * turn
    squared = speed_squared * gain_squared
    if any_lane(squared > c.max_speed**2):
        scale = where(squared > c.max_speed**2, c.max_speed / root(squared), 1.0)
        forward, turn = forward * scale, turn * scale
    if any_lane(squared < c.min_speed**2):
        gain = c.min_speed / root(speed_squared)
        sharpest = (gain * gain + 1.0 - c.acceleration_ratio**2) / 2.0
        x = lesser(gain, greater(forward * gain / root(gain_squared), sharpest))
        y, slow = with_sign(root(gain * gain - x * x), turn), squared < c.min_speed**2
        forward, turn = where(slow, x, forward), where(slow, y, turn)
    return vx * forward - vy * turn, vy * forward + vx * turn


@inlined
def _count_collisions(c: Constants, block: Array, counts: Array) -> None:
    touching = c.collision_distance**2
    store(counts, 0, 0.0)
    for i in range(len(block)):
        for j in range(i):
            x = load(block, (i, _X)) - load(block, (j, _X))
            y = load(block, (i, _Y)) - load(block, (j, _Y))
            dx = load(block, (i, _DX)) - load(block, (j, _DX))
            dy = load(block, (i, _DY)) - load(block, (j, _DY))
            closing = greater(0.0 - (x * dx + y * dy), 0.0)
            if any_lane(0.999 * (x * x + y * y) - closing - closing < touching):
                moment = lesser(closing / greater(dx * dx + dy * dy, 1e-300), 1.0)
                x, y = x + moment * dx, y + moment * dy
                both = load(block, (i, _PRESENT)) * load(block, (j, _PRESENT))
                store(counts, 0, load(counts, 0) + where(x * x + y * y < touching, both, 0.0))


@kernel
def advance(
    c: Constants, positions: Array, velocities: Array, actions: Array, pushes: Array, present: Array
) -> tuple[Array, Array, Array]:
    """`dynamics.advance`."""
    flocks, birds = present.shape
    x, v = empty((flocks, birds, 2), np.float64), empty((flocks, birds, 2), np.float64)
    collisions, counts = empty((flocks,), np.int64), empty((1, WIDTH), np.float64)
    block = zeros((birds, _PRESENT + 1, WIDTH), np.float64)
    for first in range(0, flocks, WIDTH):
        used = min(WIDTH, flocks - first)
        for lane in range(used):
            f = np.uint64(first + lane)  # unsigned, or numba would check for a negative index
            for i in range(birds):
                block[i, _PRESENT, lane] = present[f, i]
                for axis in range(2):
                    block[i, _X + axis, lane] = positions[f, i, axis]
                    block[i, _VX + axis, lane] = velocities[f, i, axis]
                    block[i, _ALONG + axis, lane] = actions[f, i, axis]
        for i in range(birds):
            old_x, old_y, here = (
                load(block, (i, _VX)),
                load(block, (i, _VY)),
                load(block, (i, _PRESENT)),
            )
            vx, vy = _accelerate(c, block, i)
            store(block, (i, _VX), where(here > 0.0, vx, old_x))
            store(block, (i, _VY), where(here > 0.0, vy, old_y))
            store(block, (i, _DX), vx if c.moves_by_new_velocity else old_x)
            store(block, (i, _DY), vy if c.moves_by_new_velocity else old_y)
        for lane in range(used):
            f = np.uint64(first + lane)
            for i in range(birds):
                for axis in range(2):
                    if len(pushes):
                        block[i, _DX + axis, lane] += pushes[f, i, axis]
                    way = block[i, _DX + axis, lane] if present[f, i] else 0.0
                    x[f, i, axis] = positions[f, i, axis] + way
                    v[f, i, axis] = block[i, _VX + axis, lane]
        _count_collisions(c, block, counts)
        for lane in range(used):
            collisions[first + lane] = counts[0, lane]
    return x, v, collisions
