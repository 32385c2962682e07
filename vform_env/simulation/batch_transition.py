"""`transition` for thousands of flocks: in lanes, a cache-sized chunk at a time, on threads."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from ..checks import Array
from ..model import fast_cost, fast_motion
from ..model.arrays import copy_into, empty, next_ticket
from ..model.compiler import kernel
from ..model.constants import Constants
from .observations import write_flocks

MAX_THREADS = 256

_CHUNK = 64  # flocks

Arrays = tuple[Array, Array, Array, Array, Array]


def batch_transition(
    c: Constants, motion: Arrays, goal: float, observes: bool, threads: int
) -> Arrays:
    """`transition` of whole flocks, with `fast_cost`. The result does not depend on `threads`.

    `motion` is positions, velocities, actions, pushes and who is present. Unless it `observes`,
    the observations are empty.
    """
    flocks, birds, _ = shape = motion[0].shape
    observations = np.empty((flocks if observes else 0, 4 * birds), np.float32)
    x, v, collisions = np.empty(shape), np.empty(shape), np.empty(flocks, np.int64)
    results = x, v, collisions, np.empty((flocks, 4)), observations
    job = c, goal, motion, results, np.zeros(1, np.int64)
    more = range(min(threads, flocks // _CHUNK) - 1)
    helpers = [_pool(threads - 1, os.getpid()).submit(_take_chunks, *job) for _ in more]
    _take_chunks(*job)
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, so each process has its own."""
    return ThreadPoolExecutor(threads)


@kernel
def _take_chunks(
    c: Constants, goal: float, motion: Arrays, results: Arrays, tickets: Array
) -> None:
    """Work on the next chunk that no thread has taken, until none is left."""
    positions, velocities, actions, pushes, present = motion
    while True:
        first = next_ticket(tickets) * _CHUNK
        if first >= len(present):
            return
        end = first + _CHUNK
        here = present[first:end]
        x, v, collisions = fast_motion.advance(
            c,
            positions[first:end],
            velocities[first:end],
            actions[first:end],
            pushes[first:end],
            here,
        )
        copy_into(results[0][first:end], x)
        copy_into(results[1][first:end], v)
        copy_into(results[2][first:end], collisions)
        copy_into(results[3][first:end], fast_cost.score(c, x, v, here, goal))
        if len(results[4]):
            seen = write_flocks(x, v, here, c.max_speed, empty((len(x), 0), np.float64))
            copy_into(results[4][first:end], seen)
