"""`VFormationMigration-v0`: upwash saves energy, so the birds must take turns in front."""

import math

import numpy as np

from ..checks import Array
from ..model.compiler import inlined, kernel
from ..model.constants import Constants
from ..model.exact_cost import wash
from ..model.flock_model import FlockModel
from ..model.plane import length
from ..simulation.flocks import Flocks
from ..simulation.marks import Mark
from ..simulation.task import FlockTask, Outcome
from .scoring import COMMON, CRASHED, at, frame_of, mean_of, order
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
_WAKE = 3.0  # beyond so many standard deviations, a hundredth of the wash is left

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
    check_hooks = False
    model = FlockModel(acceleration_ratio=0.3, max_speed=3.0)
    terminate_on_goal = False

    def start(self, flocks: Flocks) -> tuple[Array, Array]:
        return spread_out(flocks, gap=3.0, speeds=(1.35, 1.65), fan=math.pi / 16)

    def begin(self, flocks: Flocks) -> Array:
        return _set_out(flocks.positions, flocks.velocities, flocks.present)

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


@kernel
def _set_out(positions: Array, velocities: Array, present: Array) -> Array:
    """The way to go is the flock's first heading."""
    state = np.zeros((len(present), _ENERGY + present.shape[1]))
    for f in range(len(state)):
        _, turn = frame_of(positions, velocities, present, f, -1)
        state[f, _WAY], state[f, _WAY + 1], state[f, _START] = turn.real, -turn.imag, -math.inf
        for i in range(present.shape[1]):
            # From the foremost bird, so that closing up is no gain.
            state[f, _START] = max(state[f, _START], (at(positions, f, i) * turn).real)
            state[f, _ENERGY + i] = 1.0
    return state


@inlined
def _way(state: Array, flock: int) -> complex:
    return complex(state[flock, _WAY], state[flock, _WAY + 1])


@inlined
def _lift(c: Constants, x: Array, v: Array, present: Array, f: int, bird: int) -> float:
    """The upwash on one bird, as in the cost, but from the birds that are near."""
    (origin, turn), lift = frame_of(x, v, present, f, bird), 0.0
    wide = c.upwash_side + _WAKE * math.sqrt(c.upwash_side_variance)
    long = c.upwash_ahead + _WAKE * math.sqrt(c.upwash_ahead_variance)
    long = max(long, c.downwash_ahead + _WAKE * math.sqrt(c.downwash_ahead_variance))
    for j in range(present.shape[1]):
        other = (at(x, f, j) - origin) * turn
        if (other.real > 0) & (other.real < long) & (abs(other.imag) < wide) & present[f, j]:
            along = (at(v, f, j) * turn).real / length(at(v, f, j))
            lift += wash(c, other.real, other.imag, along)
    return min(max(lift, -1.0), 1.0)


@kernel
def _judge(
    c: Constants,
    before: Array,
    x: Array,
    v: Array,
    present: Array,
    costs: Array,
    collisions: Array,
    state: Array,
) -> tuple[Array, Array, Array, Array]:
    flocks, birds = present.shape
    rewards, scores, work = np.zeros(flocks), np.zeros(flocks), np.empty((2, birds))
    ended, beyond = np.empty(flocks, np.bool_), np.empty(flocks, np.bool_)
    furthest = RANGE / (1 - SAVING * (birds - 1) / birds)
    for f in range(flocks):
        last, least, turn = math.inf, math.inf, _way(state, f).conjugate()
        for i in range(birds):
            if present[f, i]:
                change = length(at(v, f, i) - at(before, f, i))
                action = change / (c.acceleration_ratio * length(at(before, f, i)))
                spent = power(length(at(v, f, i)), _lift(c, x, v, present, f, i), action)
                state[f, _ENERGY + i] -= spent * (CRUISE / RANGE)
                least = min(least, state[f, _ENERGY + i])
                last = min(last, (at(x, f, i) * turn).real - state[f, _START])
        crashed = state[f, CRASHED] > 0 or collisions[f] > 0
        state[f, CRASHED] = crashed
        if least >= 0:  # a step that a bird cannot finish does not count
            state[f, _MADE] = last
        ended[f], beyond[f] = crashed or least <= 0, state[f, _MADE] > RANGE and not crashed
        if not crashed:
            scores[f] = min(max((state[f, _MADE] - RANGE) / (furthest - RANGE), 0.0), 1.0)
        if not ended[f]:
            drift = mean_of(v, present, f)
            shape = order(c, x, present, f, drift, costs[f, 0], work)
            rewards[f] = min(max((drift * turn).real / CRUISE, 0.0), 1.0) * (1 + shape) / 2
    return rewards, scores, ended, beyond


@kernel
def _observe_flock(positions: Array, velocities: Array, present: Array, state: Array) -> Array:
    features = np.zeros((len(state), 2 + present.shape[1]))
    for f in range(len(state)):
        way = _way(state, f) * frame_of(positions, velocities, present, f, -1)[1]
        features[f, 0], features[f, 1] = way.real, way.imag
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
            way = _way(state, f) * frame_of(positions, velocities, present, f, i)[1]
            features[f, i, 0], features[f, i, 1] = way.real, way.imag
            features[f, i, 3], features[f, i, 4] = least, total / count
    return features
