"""The cost of large flocks in float64, without visiting all pairs. `exact_cost` is its twin."""

import math

import numpy as np

from ..checks import Array
from .compiler import inlined, kernel
from .constants import Constants
from .exact_cost import NEGLIGIBLE_EXPONENT, wash
from .tree import Tree, build, descend, furthest


@inlined
def _wash_reach(c: Constants) -> tuple[float, float]:
    """How far ahead, and how far to the side, a bird can be whose wash is felt."""
    limit = NEGLIGIBLE_EXPONENT
    ahead = max(
        c.upwash_ahead + math.sqrt(limit * c.upwash_ahead_variance),
        c.downwash_ahead + math.sqrt(limit * c.downwash_ahead_variance),
    )
    return ahead, max(c.upwash_side + math.sqrt(limit * c.upwash_side_variance), c.wash_boundary)


@inlined
def _block(gaps: Array, count: int, start: float, end: float) -> int:
    """Take an interval out of the first `count` rows (start, end). Return how many are left."""
    for gap in range(count - 1, -1, -1):
        low, high = gaps[gap, 0], gaps[gap, 1]
        if start < high and end > low:
            count -= 1
            gaps[gap, 0], gaps[gap, 1] = gaps[count, 0], gaps[count, 1]
            if low < start:
                gaps[count, 0], gaps[count, 1], count = low, start, count + 1
            if end < high:
                gaps[count, 0], gaps[count, 1], count = end, high, count + 1
    return count


@inlined
def _look_ahead(
    c: Constants, tree: Tree, positions: Array, headings: Array, i: int, gaps: Array
) -> tuple[float, float]:
    """The angle of bird i's view that is blocked, and its lift.

    `gaps` holds the slopes between which the view is still clear. Near birds come first and close
    most of them, and a far box matters only if it shows through a gap.
    """
    x, y, cos, sin = positions[i, 0], positions[i, 1], headings[i, 0], headings[i, 1]
    (reach_ahead, reach_side), edge = _wash_reach(c), math.tan(c.view_angle / 2)
    gaps[0, 0], gaps[0, 1], count, lift = -edge, edge, 1, 0.0
    tree.stack[0], height = 0, 1
    while height:
        height -= 1
        node = tree.stack[height]
        if furthest(tree, node, x, y, cos, sin) <= 0:
            continue
        matters = (
            furthest(tree, node, x, y, -cos, -sin) > -reach_ahead
            and furthest(tree, node, x, y, -sin, cos) > -reach_side
            and furthest(tree, node, x, y, sin, -cos) > -reach_side
        )
        for gap in range(count):
            low, high = gaps[gap, 0], gaps[gap, 1]
            matters = matters or (
                furthest(tree, node, x, y, -sin - low * cos, cos - low * sin) > -c.wing
                and furthest(tree, node, x, y, sin + high * cos, high * sin - cos) > -c.wing
            )
        if not matters:
            continue
        if tree.children[node]:
            height = descend(tree, node, x, y, height)
            continue
        for place in range(tree.spans[node, 0], tree.spans[node, 1]):
            j = tree.birds[place]
            dx, dy = positions[j, 0] - x, positions[j, 1] - y
            ahead, side = dx * cos + dy * sin, dy * cos - dx * sin
            if ahead > 0:
                lift += wash(c, ahead, side, headings[j, 0] * cos + headings[j, 1] * sin)
                if count and abs(side) - c.wing < ahead * edge:
                    count = _block(gaps, count, (side - c.wing) / ahead, (side + c.wing) / ahead)
    blocked = 2 * math.atan(edge)
    for gap in range(count):
        blocked -= math.atan(gaps[gap, 1]) - math.atan(gaps[gap, 0])
    return max(blocked, 0.0), lift


@kernel
def _velocity_matching(birds: Array, speeds: Array, headings: Array) -> float:
    """The sum over all pairs of |v - w|² / (s + t)², where s = |v| and t = |w|.

    A pair's term is r + (1 - r) |e - f|² / 4, with r = ((s - t) / (s + t))² and the headings e
    and f. As r is smooth in the logarithms of s and t, Chebyshev interpolation lets a few speeds
    stand for all: each gets a share of every bird's 1, e and |e|², and only their pairs are summed.
    """
    low, high, mean_x, mean_y = math.inf, 0.0, 0.0, 0.0
    for i in birds:
        low, high = min(low, speeds[i]), max(high, speeds[i])
        mean_x, mean_y = mean_x + headings[i, 0] / len(birds), mean_y + headings[i, 1] / len(birds)
    if not 0 < low <= high < math.inf:
        return math.nan
    middle = math.sqrt(low) * math.sqrt(high)
    half = max(math.log(high / middle), 1e-6)
    # r has its poles at ±iπ, which sets how fast the error falls: this many nodes reach e^-34.
    count = 3 + int(34 / math.asinh(math.pi / half))

    moments, shares = np.zeros((count, 4)), np.zeros((count, 4))
    for i in birds:
        z = math.log(speeds[i] / middle) / half
        x, y = headings[i, 0] - mean_x, headings[i, 1] - mean_y  # so that nothing large cancels
        before, term = z, 1.0
        for order in range(count):
            for column, value in enumerate((1.0, x, y, x * x + y * y)):
                moments[order, column] += term * value
            before, term = term, 2 * z * term - before

    nodes, total = np.empty(count), 0.0
    for p in range(count):
        z = math.cos(math.pi * (p + 0.5) / count)
        nodes[p], before, term = math.exp(half * z), z, 1.0
        for order in range(count):
            for column in range(4):
                shares[p, column] += moments[order, column] * term * (2 if order else 1) / count
            before, term = term, 2 * z * term - before
        for q in range(p + 1):
            r = ((nodes[p] - nodes[q]) / (nodes[p] + nodes[q])) ** 2
            turn = shares[p, 0] * shares[q, 3] + shares[p, 3] * shares[q, 0]
            turn -= 2 * (shares[p, 1] * shares[q, 1] + shares[p, 2] * shares[q, 2])
            pair = r * shares[p, 0] * shares[q, 0] + (1 - r) * turn / 4
            total += pair if q < p else pair / 2
    return max(total, 0.0)


@kernel
def score(c: Constants, positions: Array, velocities: Array, present: Array) -> Array:
    """`exact_cost.score`, to 1e-9 (relative, and absolute below 1)."""
    flocks, birds = present.shape
    scores, speeds = np.empty((flocks, 4)), np.empty(birds)
    headings, gaps = np.empty((birds, 2)), np.empty((birds + 1, 2))
    for flock in range(flocks):
        v, tree = velocities[flock], build(positions[flock], present[flock])
        for i in tree.birds:
            speeds[i] = math.sqrt(v[i, 0] ** 2 + v[i, 1] ** 2)
            headings[i, 0], headings[i, 1] = v[i, 0] / speeds[i], v[i, 1] / speeds[i]
        clear_view = upwash = 0.0
        for i in tree.birds:
            blocked, lift = _look_ahead(c, tree, positions[flock], headings, i, gaps)
            clear_view += blocked / c.view_angle
            upwash += 1 - min(lift, 1.0)
        matching = _velocity_matching(tree.birds, speeds, headings) if len(tree.birds) else 0.0
        scores[flock, 0] = clear_view**2 + matching**2 + (upwash - 1) ** 2
        scores[flock, 1], scores[flock, 2], scores[flock, 3] = clear_view, matching, upwash
    return scores
