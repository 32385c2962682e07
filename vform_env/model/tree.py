"""A k-d tree: boxes within boxes, so that a bird of a large flock can skip most of the others.

A search keeps a stack of nodes. It pops one, drops it if its box cannot matter, and else either
looks at its birds or calls `descend`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Array
from .compiler import inlined, kernel

LARGE_FLOCK = 64
"""From so many birds on, a tree is quicker than looking at all pairs."""

_LEAF = 8


class Tree(NamedTuple):
    """Node 0 is the root."""

    birds: Array
    """(present,): the birds' numbers, with those of each node side by side."""
    boxes: Array
    """(nodes, 4): the least x and y of a node's birds, and the greatest."""
    spans: Array
    """(nodes, 2): where its birds start and end in `birds`."""
    children: Array
    """(nodes,): the first of its two children, or 0 for a leaf."""
    stack: Array
    """Scratch for a search."""


@kernel
def build(points: Array, present: Array) -> Tree:
    """Return the tree of those `points`, (birds, 2), that are `present`, (birds,)."""
    birds, count, most = np.empty(len(present), np.int64), 0, 2 * len(present)
    for bird in range(len(present)):
        birds[count] = bird
        count += present[bird]
    boxes, spans = np.empty((most, 4)), np.empty((most, 2), np.int64)
    children, node, nodes = np.empty(most, np.int64), 0, 1
    spans[0, 0], spans[0, 1] = 0, count
    while node < nodes:
        start, end = spans[node, 0], spans[node, 1]
        for axis in range(2):
            low, high = math.inf, -math.inf
            for place in range(start, end):
                value = points[birds[place], axis]
                low, high = min(low, value), max(high, value)
            boxes[node, axis], boxes[node, axis + 2] = low, high
        children[node] = 0
        if end - start > _LEAF:
            axis = int(boxes[node, 3] - boxes[node, 1] > boxes[node, 2] - boxes[node, 0])
            middle, cut = (boxes[node, axis] + boxes[node, axis + 2]) / 2, start
            for place in range(start, end):
                bird = birds[place]
                birds[place], birds[cut] = birds[cut], bird
                cut += points[bird, axis] < middle
            if not start < cut < end:  # all in one place
                cut = (start + end) // 2
            spans[nodes, 0], spans[nodes, 1] = start, cut
            spans[nodes + 1, 0], spans[nodes + 1, 1] = cut, end
            children[node], nodes = nodes, nodes + 2
        node += 1
    return Tree(birds[:count], boxes, spans, children, np.empty(most, np.int64))


@inlined
def distance_squared(tree: Tree, node: int, x: float, y: float) -> float:
    """From a point to a node's box. Even after rounding, none of its birds is nearer."""
    dx = max(tree.boxes[node, 0] - x, x - tree.boxes[node, 2], 0.0)
    dy = max(tree.boxes[node, 1] - y, y - tree.boxes[node, 3], 0.0)
    return dx * dx + dy * dy


@inlined
def furthest(tree: Tree, node: int, x: float, y: float, along_x: float, along_y: float) -> float:
    """The greatest product of a direction with the offset from (x, y) to a bird in the box."""
    box = tree.boxes
    most = max((box[node, 0] - x) * along_x, (box[node, 2] - x) * along_x)
    return most + max((box[node, 1] - y) * along_y, (box[node, 3] - y) * along_y)


@inlined
def descend(tree: Tree, node: int, x: float, y: float, height: int) -> int:
    """Push a node's children, the one nearer to (x, y) on top. Return the stack's new height."""
    first = tree.children[node]
    nearer = distance_squared(tree, first, x, y) < distance_squared(tree, first + 1, x, y)
    tree.stack[height], tree.stack[height + 1] = first + nearer, first + 1 - nearer
    return height + 2
