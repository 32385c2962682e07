"""`VFormationMigration-v0`: upwash saves energy, so the birds must take turns in front."""

import math

import numpy as np

from ..checks import Array
from ..model.compiler import inlined, kernel
from ..model.constants import Constants
from ..model.exact_cost import wash
from ..model.flock_model import FlockModel
from ..simulation.flocks import Flocks
from ..simulation.marks import Mark
from ..simulation.task import FlockTask, Outcome
from ..vectors import as_complex, as_pairs
from .scoring import COMMON, CRASHED, frame_of, mean_of, order
from .starts import spread_out

SAVING = 0.36
"""The share of its power that a bird saves in full upwash: that which Hainsworth (1987, J. Exp.
Biol. 128:445) found for the induced power of Canada geese, at their median spacing."""
CRUISE = 1.5
"""The speed at which a bird gets furthest."""
RANGE = 150.0
"""How far a rested bird gets alone."""
EFFORT = 0.5
"""A full action costs this share of the power at `CRUISE`, on top."""

# The state: the way to go, as a unit vector; the start along it; the way made; each bird's energy.
_WAY, _START, _MADE, _ENERGY = COMMON, COMMON + 2, COMMON + 3, COMMON + 4


class Migration(FlockTask):
    """9 birds fly one way until the first of them is exhausted, for at most 200 steps.

    The score is how far the last bird has got: 0 at the range of a bird alone, and 1 at that of a
    perfect V whose birds share the lead equally; 0 after a collision. Birds start at least 3
    apart, on nearly one velocity.
    """

    id = "VFormationMigration-v0"
    num_birds = 9
    max_steps = 200
    model = FlockModel(acceleration_ratio=0.3, max_speed=3.0)
    terminate_on_goal = False

    def start(self, flocks: Flocks) -> tuple[Array, Array]:
        return spread_out(flocks, gap=3.0, speeds=(1.35, 1.65), fan=math.pi / 16)

    def begin(self, flocks: Flocks) -> Array:
        """The way to go is the flock's first heading."""
        way = np.exp(1j * np.angle(as_complex(flocks.velocities).sum(axis=1)))
        state = np.zeros((len(flocks), _ENERGY + flocks.num_birds))
        state[:, _WAY : _WAY + 2], state[:, _ENERGY:] = as_pairs(way), 1.0
        # From the foremost bird, so that closing up is no gain.
        state[:, _START] = (as_complex(flocks.positions) / way[:, None]).real.max(axis=1)
        return state

    def step(self, flocks: Flocks) -> Outcome:
        return Outcome(
            *_judge(
                flocks.model.constants, flocks.previous_velocities, flocks.positions,
                flocks.velocities, flocks.present, flocks.costs, flocks.collisions, flocks.state,
            )
        )  # fmt: skip

    def observe_flock(self, flocks: Flocks) -> Array:
        """The way to go in the flock's frame, and then each bird's energy, from 1 down to 0."""
        return _observe_flock(flocks.positions, flocks.velocities, flocks.present, flocks.state)

    def observe_birds(self, flocks: Flocks) -> Array:
        """The way to go in the bird's frame, its energy, and the flock's least and mean energy."""
        return _observe_birds(flocks.positions, flocks.velocities, flocks.present, flocks.state)

    def marks(self, flocks: Flocks) -> list[Mark]:
        state, present = flocks.state[0], flocks.present[0]
        positions, energies = flocks.positions[0, present], state[_ENERGY:][present]
        way = state[_WAY : _WAY + 2]
        front = positions[(positions @ way).argmax()]
        gauges = zip(positions, energies.clip(0, 1), strict=True)
        return [
            Mark("arrow", (front + 2 * way, front + 4 * way), role="path"),
            *(Mark("gauge", place, energy, "energy") for place, energy in gauges),
        ]


@inlined
def power(speed: float, lift: float, action: float) -> float:
    """What a bird spends in a step, where 1 is level flight alone at `CRUISE`.

    Staying aloft costs more the slower it flies, and drag the faster. `lift` is from −1 to 1.
    """
    ratio = speed / CRUISE
    return (1 / ratio + ratio**3) / 2 * (1 - SAVING * lift) + EFFORT * action**2


@inlined
def _lift(c: Constants, x: Array, v: Array, present: Array, bird: int) -> float:
    """The upwash on one bird, as in the cost."""
    _, _, cos, sin = frame_of(x, v, present, bird)
    lift, reach = (
        0.0,
        c.upwash_side + 3 * math.sqrt(max(c.upwash_side_variance, c.downwash_side_variance)),
    )
    for j in range(len(present)):
        dx, dy = x[j, 0] - x[bird, 0], x[j, 1] - x[bird, 1]
        ahead, side = dx * cos + dy * sin, dy * cos - dx * sin
        if ahead > 0 and abs(side) < reach and present[j]:
            along = (v[j, 0] * cos + v[j, 1] * sin) / math.sqrt(v[j, 0] ** 2 + v[j, 1] ** 2)
            lift += wash(c, ahead, side, along)
    return min(max(lift, -1.0), 1.0)


@kernel
def _judge(
    c: Constants,
    before: Array,
    positions: Array,
    velocities: Array,
    present: Array,
    costs: Array,
    collisions: Array,
    state: Array,
) -> tuple[Array, Array, Array, Array]:
    flocks, birds = present.shape
    rewards, scores = np.zeros(flocks), np.zeros(flocks)
    ended, beyond = np.empty(flocks, np.bool_), np.empty(flocks, np.bool_)
    furthest = RANGE / (1 - SAVING * (birds - 1) / birds)
    for f in range(flocks):
        x, v, own = positions[f], velocities[f], state[f]
        last, least = math.inf, math.inf
        for i in range(birds):
            if present[f, i]:
                was = before[f, i, 0] ** 2 + before[f, i, 1] ** 2
                change = (v[i, 0] - before[f, i, 0]) ** 2 + (v[i, 1] - before[f, i, 1]) ** 2
                action = math.sqrt(change / was) / c.acceleration_ratio
                speed, lift = math.sqrt(v[i, 0] ** 2 + v[i, 1] ** 2), _lift(c, x, v, present[f], i)
                own[_ENERGY + i] -= power(speed, lift, action) * CRUISE / RANGE
                least = min(least, own[_ENERGY + i])
                last = min(last, x[i, 0] * own[_WAY] + x[i, 1] * own[_WAY + 1] - own[_START])
        own[CRASHED] = own[CRASHED] or collisions[f] > 0
        if least >= 0:  # a step that a bird cannot finish does not count
            own[_MADE] = last
        ended[f], beyond[f] = own[CRASHED] or least <= 0, own[_MADE] > RANGE and not own[CRASHED]
        if not own[CRASHED]:
            scores[f] = min(max((own[_MADE] - RANGE) / (furthest - RANGE), 0.0), 1.0)
        if not ended[f]:
            drift = mean_of(v, present[f])
            pace = (drift.real * own[_WAY] + drift.imag * own[_WAY + 1]) / CRUISE
            shape = order(c, x, present[f], drift, costs[f, 0])
            rewards[f] = min(max(pace, 0.0), 1.0) * (1 + shape) / 2
    return rewards, scores, ended, beyond


@inlined
def _write_way(out: Array, state: Array, cos: float, sin: float) -> None:
    out[0], out[1] = (
        state[_WAY] * cos + state[_WAY + 1] * sin,
        state[_WAY + 1] * cos - state[_WAY] * sin,
    )


@kernel
def _observe_flock(positions: Array, velocities: Array, present: Array, state: Array) -> Array:
    features = np.zeros((len(state), 2 + present.shape[1]))
    for f in range(len(state)):
        _, _, cos, sin = frame_of(positions[f], velocities[f], present[f], -1)
        _write_way(features[f], state[f], cos, sin)
        for i in range(present.shape[1]):
            features[f, 2 + i] = max(state[f, _ENERGY + i], 0.0) if present[f, i] else 0.0
    return features


@kernel
def _observe_birds(positions: Array, velocities: Array, present: Array, state: Array) -> Array:
    features = np.empty((*present.shape, 5))
    for f in range(len(state)):
        least, total, count = 1.0, 0.0, 0
        for i in range(present.shape[1]):
            energy = features[f, i, 2] = max(state[f, _ENERGY + i], 0.0)
            if present[f, i]:
                least, total, count = min(least, energy), total + energy, count + 1
        for i in range(present.shape[1]):
            _, _, cos, sin = frame_of(positions[f], velocities[f], present[f], i)
            _write_way(features[f, i], state[f], cos, sin)
            features[f, i, 3], features[f, i, 4] = least, total / count
    return features
