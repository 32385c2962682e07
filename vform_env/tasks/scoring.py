"""What the suite's tasks share: a dense reward, and a score for the time spent in a V.

Rewards are never negative, so a learner gains nothing by ending an episode with a collision.
"""

import math

import numpy as np

from ..checks import Array
from ..model.compiler import inlined, kernel
from ..model.constants import Constants
from ..model.frames import flock_frame
from ..simulation.flocks import Flocks
from ..simulation.task import FlockTask, Outcome

HELD, CRASHED = 0, 1
"""Places in a task's state: the steps that have counted, and whether anything has collided."""
COMMON = 2
"""A task's own state begins here."""


@inlined
def frame_of(positions: Array, velocities: Array, present: Array, bird: int) -> tuple[float, ...]:
    """The origin, and the cosine and sine of the x-axis, of a bird's frame; for -1, its flock's."""
    if bird < 0:
        return flock_frame(positions, velocities, present)
    vx, vy = velocities[bird, 0], velocities[bird, 1]
    speed = math.sqrt(vx * vx + vy * vy)
    return positions[bird, 0], positions[bird, 1], vx / speed, vy / speed


@inlined
def mean_of(vectors: Array, present: Array) -> complex:
    """The mean of one flock's positions or velocities."""
    total, count = 0j, 0
    for i in range(len(present)):
        if present[i]:
            total, count = total + complex(vectors[i, 0], vectors[i, 1]), count + 1
    return total * (1 / count)


@inlined
def order(c: Constants, positions: Array, present: Array, drift: complex, cost: float) -> float:
    """How near one flock is to a V, from 0 to 1. Unlike J, it slopes where birds are far apart.

    Two thirds is each follower's nearness to an upwash peak, and the rest is 1 / (1 + J).
    """
    speed = math.sqrt(drift.real**2 + drift.imag**2) + 1e-12
    cos, sin = drift.real / speed, drift.imag / speed
    total, least, count = 0.0, 1.0, 0
    for i in range(len(present)):
        if not present[i]:
            continue
        gap = math.inf
        for j in range(len(present)):
            dx, dy = positions[j, 0] - positions[i, 0], positions[j, 1] - positions[i, 1]
            ahead, side = dx * cos + dy * sin, abs(dy * cos - dx * sin)
            distance = (ahead - c.upwash_ahead) ** 2 + (side - c.upwash_side) ** 2
            gap = min(gap, distance if j != i and present[j] else math.inf)
        nearness = 1 / (1 + math.sqrt(gap))
        total, least, count = total + nearness, min(least, nearness), count + 1
    return (2 * (total - least) / (count - 1) + 1 / (1 + cost)) / 3  # one bird has to lead


@inlined
def tally(state: Array, counts: bool, collisions: int, step: int, steps: int) -> float:
    """Enter a step in one flock's state, and return the score so far."""
    state[HELD] += counts and step <= steps
    state[CRASHED] = state[CRASHED] or collisions > 0
    return 0.0 if state[CRASHED] else state[HELD] / steps


@kernel
def _judge(
    c: Constants,
    goal: float,
    pace: float,
    limit: int,
    positions: Array,
    velocities: Array,
    present: Array,
    costs: Array,
    collisions: Array,
    steps: Array,
    state: Array,
) -> tuple[Array, Array, Array, Array]:
    rewards, scores = np.zeros(len(steps)), np.empty(len(steps))
    crashed, held = np.empty(len(steps), np.bool_), np.empty(len(steps), np.bool_)
    for f in range(len(steps)):
        drift = mean_of(velocities[f], present[f])
        speed = math.sqrt(drift.real**2 + drift.imag**2)
        counts = costs[f, 0] <= goal and speed >= pace
        scores[f] = tally(state[f], counts, collisions[f], steps[f], limit)
        crashed[f] = state[f, CRASHED] > 0
        held[f] = counts and not crashed[f]
        if not crashed[f]:
            shape = order(c, positions[f], present[f], drift, costs[f, 0])
            rewards[f] = (min(speed / pace, 1.0) * shape + counts) / 2
    return rewards, scores, crashed, held


class HoldTheV(FlockTask):
    """The score is the share of the steps spent in a V at `pace` or faster; 0 after a collision."""

    terminate_on_goal = False
    pace: float = 1.0
    """The least speed of the flock that counts, so that crawling does not pay."""

    def begin(self, flocks: Flocks) -> Array:
        return np.zeros((len(flocks), COMMON))

    def step(self, flocks: Flocks) -> Outcome:
        return Outcome(
            *_judge(
                flocks.model.constants, flocks.goal_cost, self.pace, self.max_steps,
                flocks.positions, flocks.velocities, flocks.present, flocks.costs,
                flocks.collisions, flocks.steps, flocks.state,
            )
        )  # fmt: skip
