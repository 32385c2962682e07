"""Which birds are nearest to each."""

import numpy as np

from ..checks import Array
from .compiler import inlined, kernel
from .tree import LARGE_FLOCK, build, descend, distance_squared


def nearest_birds(positions: Array, present: Array, count: int, reach: float) -> Array:
    """Return (flocks, birds, count): the numbers of each bird's nearest, nearest first.

    Only birds that are `present` and within `reach` count, and -1 fills the rest of a row. Of two
    at one distance, the lower number comes first.
    """
    birds = present.shape[1]
    search = _in_tree if birds >= LARGE_FLOCK and 0 < 4 * count < birds else _of_all_pairs
    return search(positions, present, count, reach)


@inlined
def _clear(row: Array, distances: Array, reach: float) -> None:
    for place in range(len(row)):
        row[place], distances[place] = -1, reach * reach


@inlined
def _offer(x: Array, i: int, j: int, row: Array, distances: Array) -> None:
    """Put bird j in its place in the `row` of bird i, whose squared `distances` ascend."""
    distance, place = (x[j, 0] - x[i, 0]) ** 2 + (x[j, 1] - x[i, 1]) ** 2, len(row) - 1
    if distance > distances[place] or j == i:
        return
    if distance == distances[place] and 0 <= row[place] < j:
        return
    while place > 0 and distance <= distances[place - 1]:
        if distance == distances[place - 1] and 0 <= row[place - 1] < j:
            break
        row[place], distances[place] = row[place - 1], distances[place - 1]
        place -= 1
    row[place], distances[place] = j, distance


@kernel
def _of_all_pairs(positions: Array, present: Array, count: int, reach: float) -> Array:
    flocks, birds = present.shape
    nearest, distances = np.empty((flocks, birds, count), np.int64), np.empty(count)
    for flock in range(flocks):
        x = positions[flock]
        for i in range(birds):
            row = nearest[flock, i]
            _clear(row, distances, reach)
            for j in range(birds if count and present[flock, i] else 0):
                if present[flock, j]:
                    _offer(x, i, j, row, distances)
    return nearest


@kernel
def _in_tree(positions: Array, present: Array, count: int, reach: float) -> Array:
    flocks, birds = present.shape
    nearest, distances = np.empty((flocks, birds, count), np.int64), np.empty(count)
    for flock in range(flocks):
        x, tree = positions[flock], build(positions[flock], present[flock])
        for i in range(birds):
            row = nearest[flock, i]
            _clear(row, distances, reach)
            tree.stack[0], height = 0, int(present[flock, i])
            while height:
                height -= 1
                node = tree.stack[height]
                if distance_squared(tree, node, x[i, 0], x[i, 1]) > distances[-1]:
                    continue
                if tree.children[node]:
                    height = descend(tree, node, x[i, 0], x[i, 1], height)
                    continue
                for place in range(tree.spans[node, 0], tree.spans[node, 1]):
                    _offer(x, i, tree.birds[place], row, distances)
    return nearest
