"""How birds move, and when they collide."""

import math
from collections.abc import Callable

import numpy as np

from ..checks import Array
from .arrays import copied, empty
from .compiler import inlined, kernel
from .constants import Constants
from .tree import LARGE_FLOCK, Tree, build, descend, distance_squared


@inlined
def accelerate(
    c: Constants, vx: float, vy: float, along: float, left: float
) -> tuple[float, float]:
    """The velocity after an action, which is given in the bird's own frame."""
    if along * along + left * left > 1:
        larger = max(abs(along), abs(left))  # so that no square overflows
        along, left = along / larger, left / larger
        length = math.sqrt(along * along + left * left)
        along, left = along / length, left / length
    # The new velocity is the old one times the complex number (forward, turn).
    forward, turn = 1 + c.acceleration_ratio * along, c.acceleration_ratio * left
    speed_squared = vx * vx + vy * vy
    gain_squared = forward * forward + turn * turn
    if speed_squared * gain_squared > c.max_speed**2:
        scale = c.max_speed / math.sqrt(speed_squared * gain_squared)
        forward, turn = forward * scale, turn * scale
    elif speed_squared * gain_squared < c.min_speed**2:
        # Raising the speed to its floor must not turn the bird further than ρ allows.
        gain = c.min_speed / math.sqrt(speed_squared)
        sharpest = (gain * gain + 1 - c.acceleration_ratio**2) / 2
        forward = min(gain, max(forward * gain / math.sqrt(gain_squared), sharpest))
        turn = math.copysign(math.sqrt(gain * gain - forward * forward), turn)
    return vx * forward - vy * turn, vy * forward + vx * turn


@inlined
def cruise_speed(c: Constants) -> float:
    """A high speed for a flock, at which its birds still have room to manoeuvre."""
    return max(0.7 * c.max_speed, (c.min_speed + c.max_speed) / 2)


@inlined
def closest_approach_squared(x: float, y: float, dx: float, dy: float) -> float:
    """The least squared length of an offset (x, y) while it changes by (dx, dy)."""
    closing = -(x * dx + y * dy)
    moment = min(max(closing, 0.0) / max(dx * dx + dy * dy, 1e-300), 1.0)
    return (x + moment * dx) ** 2 + (y + moment * dy) ** 2


@inlined
def intrusion(c: Constants, apart: complex, change: complex, clearance: float) -> float:
    """How much closer than is safe two birds come in a step, as a squared distance.

    Safe is `clearance` collision distances. A pair that is closer already may use up a quarter of
    the room it has left, so flying on side by side is always safe.
    """
    now = apart.real**2 + apart.imag**2
    room = max(now - c.collision_distance**2, 0.0)
    floor = min((clearance * c.collision_distance) ** 2, now - room / 4)
    nearest = closest_approach_squared(apart.real, apart.imag, change.real, change.imag)
    return max(floor - nearest, 0.0)


@inlined
def _move(
    c: Constants, x: Array, v: Array, actions: Array, pushes: Array, f: int, i: int
) -> tuple[float, float]:
    """Move bird i of flock f in place, and return its displacement."""
    dx, dy = v[f, i, 0], v[f, i, 1]
    vx, vy = accelerate(c, dx, dy, actions[f, i, 0], actions[f, i, 1])
    if c.moves_by_new_velocity:
        dx, dy = vx, vy
    if len(pushes):
        dx, dy = dx + pushes[f, i, 0], dy + pushes[f, i, 1]
    x[f, i, 0], x[f, i, 1], v[f, i, 0], v[f, i, 1] = x[f, i, 0] + dx, x[f, i, 1] + dy, vx, vy
    return dx, dy


@inlined
def _collide(c: Constants, x: Array, moved: Array, i: int, j: int) -> bool:
    ax, ay, touching = x[i, 0] - x[j, 0], x[i, 1] - x[j, 1], c.collision_distance**2
    dx, dy = moved[i, 0] - moved[j, 0], moved[i, 1] - moved[j, 1]
    if 0.999 * (ax * ax + ay * ay) + 2 * min(ax * dx + ay * dy, 0.0) > touching:
        return False  # by a bound that needs no division
    return closest_approach_squared(ax, ay, dx, dy) < touching


@kernel
def advance(
    c: Constants, positions: Array, velocities: Array, actions: Array, pushes: Array, present: Array
) -> tuple[Array, Array, Array]:
    """Return the positions and velocities one step on, and the colliding pairs (flocks,).

    Arrays are (flocks, birds, 2), and `present` is (flocks, birds). `pushes` are displacements
    from outside, in the world frame; an empty array means none. Absent birds stay as they are.
    """
    flocks, birds = present.shape
    x, v = copied(positions), copied(velocities)
    collisions, moved = empty((flocks,), np.int64), empty((birds, 2), np.float64)
    for f in range(flocks):
        start, count = positions[f], 0
        for i in range(birds):
            if present[f, i]:
                moved[i, 0], moved[i, 1] = _move(c, x, v, actions, pushes, f, i)
                for j in range(i):
                    if present[f, j]:
                        count += _collide(c, start, moved, i, j)
        collisions[f] = count
    return x, v, collisions


@inlined
def _collisions_of(
    c: Constants, tree: Tree, start: Array, moved: Array, ways: Array, i: int
) -> int:
    """With the birds whose way is shorter than that of bird i. The others count this one."""
    x, y, length, count = ways[i, 0], ways[i, 1], ways[i, 2], 0
    reach = c.collision_distance + length
    reach += 1e-12 * (reach + abs(x) + abs(y))  # for rounding
    tree.stack[0], height = 0, 1
    while height:
        height -= 1
        node = tree.stack[height]
        if distance_squared(tree, node, x, y) > reach * reach:
            continue
        if tree.children[node]:
            height = descend(tree, node, x, y, height)
            continue
        for place in range(tree.spans[node, 0], tree.spans[node, 1]):
            j = tree.birds[place]
            if ways[j, 2] < length or (ways[j, 2] == length and j < i):
                count += _collide(c, start, moved, i, j)
    return count


@kernel
def advance_large(
    c: Constants, positions: Array, velocities: Array, actions: Array, pushes: Array, present: Array
) -> tuple[Array, Array, Array]:
    """`advance`, with a tree of the middles of the birds' ways, seen from the moving flock."""
    flocks, birds = present.shape
    x, v = copied(positions), copied(velocities)
    collisions, moved, ways = np.zeros(flocks, np.int64), np.empty((birds, 2)), np.empty((birds, 3))
    for f in range(flocks):
        start, total_x, total_y, count = positions[f], 0.0, 0.0, 0
        for i in range(birds):
            if present[f, i]:
                moved[i, 0], moved[i, 1] = _move(c, x, v, actions, pushes, f, i)
                total_x, total_y, count = total_x + moved[i, 0], total_y + moved[i, 1], count + 1
        for i in range(birds):
            if present[f, i]:
                dx, dy = moved[i, 0] - total_x / count, moved[i, 1] - total_y / count
                ways[i, 0], ways[i, 1] = start[i, 0] + dx / 2, start[i, 1] + dy / 2
                ways[i, 2] = math.sqrt(dx * dx + dy * dy)
        tree = build(ways, present[f])
        for i in tree.birds:
            collisions[f] += _collisions_of(c, tree, start, moved, ways, i)
    return x, v, collisions


def advance_kernel(birds: int) -> Callable[..., tuple[Array, Array, Array]]:
    """The quicker of the two for flocks of this size. Their results are equal."""
    return advance if birds < LARGE_FLOCK else advance_large
