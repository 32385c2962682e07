"""`VFormationStorm-v0`: gusts, noisy sensors, late actions, and birds that fail or leave."""

import math

import numpy as np

from ..checks import Array
from ..model.compiler import inlined, kernel
from ..model.flock_model import FlockModel
from ..model.random_numbers import uniform_at
from ..simulation.disturbance import Bounds
from ..simulation.flocks import Flocks
from ..simulation.marks import Mark
from .scoring import COMMON, HoldTheV
from .starts import spread_out

NOISE = 0.02
"""The standard deviation of each observed coordinate."""
GUST_MEMORY = 0.8
"""The share of a bird's gust that is left in the next step."""
CALM, WILD = 0.01, 0.032
"""The standard deviation of what is new in a gust, between squalls and at the height of one."""
SQUALL_STEPS = 30
FAILURE_STEPS = 8
"""A bird that has failed coasts for so long, and then leaves."""

# The state: when, and whom, the two mishaps strike; the squalls' phase; then four numbers a bird.
_FAILS_AT, _FAILING, _LEAVES_AT, _LEAVING, _PHASE, _BIRDS = range(COMMON, COMMON + 6)
_GUST = slice(0, 2)  # and then the pending action
_UNIFORM = math.sqrt(12)  # a uniform draw of this width has a standard deviation of 1


class Storm(HoldTheV):
    """13 birds have 100 steps, in which every action takes effect one step late.

    Each bird is pushed by a gust of its own. Between steps 25 and 85, one bird leaves and another
    fails. Birds start at least 3.5 apart, and close by at most 1.4 before their first action acts.
    """

    id = "VFormationStorm-v0"
    num_birds = 13
    max_steps = 100
    check_hooks = False

    def check(self, num_birds: int, model: FlockModel) -> None:
        if num_birds < 4:
            raise ValueError(f"{self.id} loses two birds, so it needs at least 4, got {num_birds}")

    def start(self, flocks: Flocks) -> tuple[Array, Array]:
        return spread_out(flocks, gap=3.5, speeds=(0.8, 1.3), fan=math.pi / 6)

    def begin(self, flocks: Flocks) -> Array:
        return _fate(flocks.uniform(5), flocks.num_birds)

    def disturb(self, flocks: Flocks) -> None:
        _blow(
            flocks.keys, flocks.steps, flocks.state, flocks.actions, flocks.pushes, flocks.present
        )

    def sense(self, flocks: Flocks) -> tuple[Array, Array]:
        return _blur(flocks.keys, flocks.steps, flocks.positions, flocks.velocities)

    def observe_flock(self, flocks: Flocks) -> Array:
        """Each bird's last action, which takes effect in the coming step."""
        return _pending(flocks.state, flocks.present).reshape(len(flocks), -1)

    def observe_birds(self, flocks: Flocks) -> Array:
        """The bird's own last action."""
        return _pending(flocks.state, flocks.present)

    def marks(self, flocks: Flocks) -> list[Mark]:
        state, positions, present = flocks.state[0], flocks.positions[0], flocks.present[0]
        tips = positions + 30 * state[_BIRDS:].reshape(-1, 4)[:, _GUST]  # or they would not show
        marks = [
            Mark("arrow", ends, role="gust") for ends in np.stack([positions, tips], 1)[present]
        ]
        failing = int(state[_FAILING])
        if flocks.steps[0] > state[_FAILS_AT] and present[failing]:
            marks.append(Mark("ring", positions[failing], flocks.model.wing, "fault"))
        return marks

    def bounds(self) -> Bounds:
        gust = 3 * WILD / math.sqrt(1 - GUST_MEMORY**2)
        return Bounds(drift=gust, noise=NOISE * _UNIFORM / math.sqrt(2), failures=1, delay=1)


@kernel
def _fate(chances: Array, birds: int) -> Array:
    state = np.zeros((len(chances), _BIRDS + 4 * birds))
    for f, (fails, leaves, failing, leaving, phase) in enumerate(chances):
        state[f, _FAILS_AT], state[f, _LEAVES_AT] = 25 + int(60 * fails), 25 + int(60 * leaves)
        state[f, _FAILING], state[f, _PHASE] = int(birds * failing), phase
        state[f, _LEAVING] = (state[f, _FAILING] + 1 + int((birds - 1) * leaving)) % birds
    return state


@inlined
def _jitter(key: np.uint64, step: int, stream: int, index: int) -> float:
    return _UNIFORM * (uniform_at(key, step, stream, index) - 0.5)


@kernel
def _blow(
    keys: Array, steps: Array, state: Array, actions: Array, pushes: Array, present: Array
) -> None:
    for f, key in enumerate(keys):
        step, failing, leaving = steps[f], int(state[f, _FAILING]), int(state[f, _LEAVING])
        squall = math.sin(math.pi * (step / SQUALL_STEPS + state[f, _PHASE])) ** 2
        strength, count = CALM + (WILD - CALM) * squall, 0
        for i in range(present.shape[1]):
            failed, count = i == failing and step >= state[f, _FAILS_AT], count + present[f, i]
            for axis in range(2):
                gust, pending = _BIRDS + 4 * i + axis, _BIRDS + 4 * i + 2 + axis
                new = strength * _jitter(key, step, 0, 2 * i + axis)
                state[f, gust] = GUST_MEMORY * state[f, gust] + new
                pushes[f, i, axis] += state[f, gust]
                due, state[f, pending] = state[f, pending], min(max(actions[f, i, axis], -1.0), 1.0)
                actions[f, i, axis] = 0.0 if failed else due
        gone = step >= state[f, _LEAVES_AT], step >= state[f, _FAILS_AT] + FAILURE_STEPS
        for bird, leaves in ((leaving, gone[0]), (failing, gone[1])):
            if leaves and present[f, bird] and count > 2:
                present[f, bird], count = False, count - 1


@kernel
def _blur(keys: Array, steps: Array, positions: Array, velocities: Array) -> tuple[Array, Array]:
    x, v = np.empty_like(positions), np.empty_like(velocities)
    for f, key in enumerate(keys):
        step = steps[f]
        for i in range(positions.shape[1]):
            for axis in range(2):
                x[f, i, axis] = positions[f, i, axis] + NOISE * _jitter(key, step, 1, 2 * i + axis)
                v[f, i, axis] = velocities[f, i, axis] + NOISE * _jitter(key, step, 2, 2 * i + axis)
    return x, v


@kernel
def _pending(state: Array, present: Array) -> Array:
    actions = np.zeros((*present.shape, 2))
    for f in range(len(state)):
        for i in range(present.shape[1]):
            for axis in range(2 if present[f, i] else 0):
                actions[f, i, axis] = state[f, _BIRDS + 4 * i + 2 + axis]
    return actions
