"""The cost of 16 flocks at once, in float32. `exact_cost` is its readable twin.

exp, erf and atan are polynomials, fitted here to an absolute error below 5e-6.
"""

import math

import numpy as np

from ..checks import Array
from . import exact_cost
from .compiler import inlined, kernel, lean_kernel
from .constants import Constants
from .lanes import (
    WIDTH,
    Lanes,
    any_lane,
    buffer,
    greater,
    lesser,
    load,
    magnitude,
    root,
    spread,
    store,
    where,
)

# A block is a lane buffer (birds, ROWS). The caller fills the first four rows; the rest is scratch.
X, Y, VX, VY, _SPEED, _COS, _SIN, _START, _END = range(9)
ROWS = 9
# The rows of a result, a lane buffer (RESULTS,).
COST, CLEAR_VIEW, VELOCITY_MATCHING, UPWASH, LEAST_AHEAD = range(5)
RESULTS = 5

MOST_BIRDS = 256
"""For `score`. In a larger flock it would mostly give up on float32, and `tree_cost` is quicker."""

_NEGLIGIBLE = 14.0  # exp(-14) < 1e-6


@inlined
def _eighth_power(x: Lanes) -> Lanes:
    x *= x
    x *= x
    return x * x


@inlined
def _decay(q: Lanes) -> Lanes:
    """exp(-q) for q in [0, 14]."""
    p = ((q * 7.43980116e-06 - 3.15386747e-04) * q + 7.79915687e-03) * q - 0.124995277
    return _eighth_power(p * q + 1.0)


@inlined
def _erf(x: Lanes) -> Lanes:
    """erf(x) for x >= 0."""
    x = lesser(x, 3.4)
    p = ((x * -1.12183858e-03 + 8.22510268e-03) * x - 3.08698229e-03) * x - 6.93636503e-02
    return 1.0 - _eighth_power((p * x - 0.141069849) * x + 1.0)


@inlined
def _angle(real: Lanes, imaginary: Lanes) -> Lanes:
    """atan2 in the upper half plane."""
    x = (imaginary - magnitude(real)) / (imaginary + magnitude(real))
    s = x * x
    p = ((s * -0.0117177689 + 0.0526444607) * s - 0.116424353) * s + 0.193539724
    acute = ((p * s - 0.33262275) * s + 0.999977216) * x + 0.78539653
    return where(real < 0.0, math.pi - acute, acute)


@inlined
def _insert(block: Array, row: int, count: int, value: Lanes) -> None:
    """Insert into the first `count` entries of a row, which are sorted in each lane."""
    for place in range(count):
        held = load(block, (place, row))
        store(block, (place, row), lesser(held, value))
        value = greater(held, value)
    store(block, (count, row), value)


@inlined
def _blocked_angle(block: Array, count: int) -> Lanes:
    """The angle that a union of intervals covers, from their sorted slopes.

    Sorting starts and ends apart keeps a union's length. Angles add when complex numbers
    multiply, so one atan serves all the intervals.
    """
    real, imaginary = spread(1.0), spread(0.0)
    reached = load(block, (0, _START))
    for place in range(count):
        start, reached = greater(load(block, (place, _START)), reached), load(block, (place, _END))
        cos, sin = start * reached + 1.0, reached - start
        real, imaginary = real * cos - imaginary * sin, real * sin + imaginary * cos
        if place % 8 == 7:  # keep the product within float32
            shrink = 1.0 / (magnitude(real) + imaginary)
            real, imaginary = real * shrink, imaginary * shrink
    return _angle(real, imaginary)


@inlined
def _velocity_matching(block: Array) -> Lanes:
    total = spread(0.0)
    for i in range(len(block)):
        vx, vy = load(block, (i, VX)), load(block, (i, VY))
        speed = root(vx * vx + vy * vy)
        inverse = 1.0 / speed
        store(block, (i, _SPEED), speed)
        store(block, (i, _COS), vx * inverse)
        store(block, (i, _SIN), vy * inverse)
        for j in range(i):
            dx, dy = vx - load(block, (j, VX)), vy - load(block, (j, VY))
            both = speed + load(block, (j, _SPEED))
            total += (dx * dx + dy * dy) / (both * both)
    return total


@lean_kernel
def score_block(c: Constants, block: Array, result: Array) -> None:
    """Write the cost and its terms for each lane of a block to `result`.

    A pair that adds nothing in any lane is skipped. The particles of a swarm lie close together,
    so most pairs of a large flock are.
    """
    wing, boundary, smoothing = spread(c.wing), spread(c.wash_boundary), spread(c.smoothing)
    edge = spread(math.tan(c.view_angle / 2))
    other_edge = 0.0 - edge
    up_side, up_ahead = spread(c.upwash_side), spread(c.upwash_ahead)
    down_side, down_ahead = spread(c.downwash_side), spread(c.downwash_ahead)
    up_side_rate = spread(0.5 / c.upwash_side_variance)
    up_ahead_rate = spread(0.5 / c.upwash_ahead_variance)
    down_side_rate = spread(0.5 / c.downwash_side_variance)
    down_ahead_rate = spread(0.5 / c.downwash_ahead_variance)

    velocity_matching = _velocity_matching(block)
    blocked, upwash, least_ahead = spread(0.0), spread(0.0), spread(math.inf)
    for i in range(len(block)):
        x, y = load(block, (i, X)), load(block, (i, Y))
        cos, sin = load(block, (i, _COS)), load(block, (i, _SIN))
        lift, blockers = spread(0.0), 0
        for j in range(len(block)):
            if j == i:
                continue
            dx, dy = load(block, (j, X)) - x, load(block, (j, Y)) - y
            ahead = dx * cos + dy * sin
            least_ahead = lesser(magnitude(ahead), least_ahead)
            front = ahead > 0.0
            if not any_lane(front):
                continue
            side = dy * cos - dx * sin
            across = magnitude(side)

            down = across < boundary
            u = across - where(down, down_side, up_side)
            w = ahead - where(down, down_ahead, up_ahead)
            exponent = u * u * where(down, down_side_rate, up_side_rate)
            exponent += w * w * where(down, down_ahead_rate, up_ahead_rate)
            felt = where(front, exponent, _NEGLIGIBLE) < _NEGLIGIBLE
            if any_lane(felt):
                alignment = cos * load(block, (j, _COS)) + sin * load(block, (j, _SIN))
                smooth = _erf(magnitude(across - boundary) * smoothing)
                lift += where(felt, where(down, -1.0, alignment) * smooth * _decay(exponent), 0.0)

            seen = where(front, ahead * edge + wing, 0.0) > across
            if any_lane(seen):
                inverse = 1.0 / ahead
                start = greater((side - wing) * inverse, other_edge)
                end = lesser((side + wing) * inverse, edge)
                _insert(block, _START, blockers, where(seen, start, edge))
                _insert(block, _END, blockers, where(seen, end, edge))
                blockers += 1
        if blockers:
            blocked += _blocked_angle(block, blockers)
        upwash += 1.0 - lesser(lift, 1.0)

    clear_view, excess = blocked * (1 / c.view_angle), upwash - 1.0
    cost = clear_view * clear_view + velocity_matching * velocity_matching + excess * excess
    store(result, COST, cost)
    store(result, CLEAR_VIEW, clear_view)
    store(result, VELOCITY_MATCHING, velocity_matching)
    store(result, UPWASH, upwash)
    store(result, LEAST_AHEAD, least_ahead)


@kernel
def score(c: Constants, positions: Array, velocities: Array, present: Array, goal: float) -> Array:
    """`exact_cost.score` for whole flocks, to 1e-3 (relative, and absolute below 1).

    The exact kernel takes over wherever float32 could be on the wrong side of something: near the
    goal, with one bird just abreast of another (where the cost jumps), or in a far-flung flock.
    """
    flocks, birds = present.shape
    scores, extent = np.empty((flocks, 4)), np.empty(WIDTH)
    block = buffer(birds * ROWS).reshape(birds, ROWS, WIDTH)
    result = buffer(RESULTS)
    for first in range(0, flocks, WIDTH):
        for lane in range(WIDTH):
            flock, far = min(first + lane, flocks - 1), 0.0
            for i in range(birds):
                x = positions[flock, i, 0] - positions[flock, 0, 0]
                y = positions[flock, i, 1] - positions[flock, 0, 1]
                far = max(far, abs(x) + abs(y))
                block[i, X, lane], block[i, Y, lane] = x, y
                block[i, VX, lane] = velocities[flock, i, 0]
                block[i, VY, lane] = velocities[flock, i, 1]
            extent[lane] = far
        score_block(c, block, result)
        for lane in range(min(WIDTH, flocks - first)):
            flock = first + lane
            if (
                abs(result[COST, lane] - goal) > 1e-3 * (1 + goal)
                and result[LEAST_AHEAD, lane] > 1e-6 * extent[lane]
                and extent[lane] < 500 * c.wing
            ):
                for term in range(4):
                    scores[flock, term] = result[term, lane]
            else:
                one = slice(flock, flock + 1)
                exact = exact_cost.score(c, positions[one], velocities[one], present[one])
                for term in range(4):
                    scores[flock, term] = exact[0, term]
    return scores
