"""`VFormationCourse-v0`: keep up with a pace marker, past pillars and through a narrow gap."""

import math

import numpy as np

from ..checks import Array
from ..model.compiler import inlined, kernel
from ..model.constants import Constants
from ..model.dynamics import closest_approach_squared
from ..model.flock_model import FlockModel
from ..simulation.flocks import Flocks
from ..simulation.marks import Mark
from ..simulation.task import FlockTask, Outcome
from ..vectors import as_complex, as_pairs
from .scoring import COMMON, CRASHED, frame_of, mean_of, order, tally
from .starts import spread_out

PACE = 1.5
"""How far the marker moves in a step."""
REACH = 4.0
"""How near to the marker the flock's centre must be."""
LEG, LEGS = 45.0, 4
GAP, HILL = 5.0, 8.0
"""The gap's width, and the radius of the two hills that make it. A V of 9 is 17 wide."""
SEEN = 4
"""How many of the obstacles are observed: the nearest."""
FEATURES = 8 + 3 * SEEN
"""x, y of the marker, its velocity and the next two waypoints; x, y, radius of each obstacle."""

_OBSTACLES = 2 + LEGS - 1
_WAYPOINTS, _DISCS = COMMON, COMMON + 2 * (LEGS + 1)  # places in the state


class Course(FlockTask):
    """9 birds follow a marker along four legs, with turns of up to 50°, for 120 steps.

    The second or third leg leads between two hills, and each of the others past a pillar. The score
    is the share of the steps spent in a V near the marker; 0 after a collision with a bird or an
    obstacle. Birds start at least 3 apart on nearly one velocity, and far from any obstacle.
    """

    id = "VFormationCourse-v0"
    num_birds = 9
    max_steps = 120
    model = FlockModel(acceleration_ratio=0.4, max_speed=3.0)
    terminate_on_goal = False

    def check(self, num_birds: int, model: FlockModel) -> None:
        if num_birds > 25:
            raise ValueError(f"{self.id} has room for at most 25 birds, got {num_birds}")

    def start(self, flocks: Flocks) -> tuple[Array, Array]:
        return spread_out(flocks, gap=3.0, speeds=(1.2, 1.5), fan=math.pi / 10)

    def begin(self, flocks: Flocks) -> Array:
        """Lay the course out from the flock's centre, along its heading."""
        turns, places, sides, sizes = flocks.uniform(4, LEGS).transpose(1, 0, 2)
        turns = math.radians(50) * (2 * turns - 1)
        turns[:, 0] = np.angle(as_complex(flocks.velocities).sum(axis=1))
        ahead = np.exp(1j * turns.cumsum(axis=1))
        start = as_complex(flocks.positions).mean(axis=1, keepdims=True)
        waypoints = np.concatenate([start, start + LEG * ahead.cumsum(axis=1)], axis=1)

        spots = (
            waypoints[:, :-1] + LEG * (0.6 + 0.15 * places - 0.2 * (np.arange(LEGS) > 0)) * ahead
        )
        centres, radii = spots + 1j * ahead * 7 * (2 * sides - 1), 1 + 1.5 * sizes
        gap = np.arange(len(flocks)), 1 + (flocks.uniform() < 0.5)
        aside = 1j * ahead[gap] * (HILL + GAP / 2)
        centres[gap], radii[gap] = spots[gap] + aside, HILL
        centres, radii = np.c_[centres, spots[gap] - aside], np.c_[radii, radii[gap]]

        discs = np.concatenate([as_pairs(centres), radii[..., None]], axis=2)
        parts = np.zeros((len(flocks), COMMON)), as_pairs(waypoints), discs
        return np.concatenate([part.reshape(len(flocks), -1) for part in parts], axis=1)

    def step(self, flocks: Flocks) -> Outcome:
        return Outcome(
            *_judge(
                flocks.model.constants, flocks.goal_cost, self.max_steps, flocks.previous_positions,
                flocks.positions, flocks.velocities, flocks.present, flocks.costs,
                flocks.collisions, flocks.steps, flocks.state,
            )
        )  # fmt: skip

    def observe_flock(self, flocks: Flocks) -> Array:
        """`FEATURES`, in the flock's frame."""
        state = flocks.positions, flocks.velocities, flocks.present, flocks.steps, flocks.state
        return _observe(*state, False)[:, 0]

    def observe_birds(self, flocks: Flocks) -> Array:
        """`FEATURES`, in the bird's own frame."""
        state = flocks.positions, flocks.velocities, flocks.present, flocks.steps, flocks.state
        return _observe(*state, True)

    def marks(self, flocks: Flocks) -> list[Mark]:
        state = flocks.state[0]
        marker, _ = _marker_of(state, flocks.steps.item(0))
        return [
            Mark("line", state[_WAYPOINTS:_DISCS].reshape(-1, 2), role="path"),
            Mark("ring", (marker.real, marker.imag), REACH, "goal"),
            *(
                Mark("disc", disc[:2], disc[2], "obstacle")
                for disc in state[_DISCS:].reshape(-1, 3)
            ),
        ]


@inlined
def _waypoint(state: Array, number: int) -> complex:
    at = _WAYPOINTS + 2 * min(number, LEGS)
    return complex(state[at], state[at + 1])


@inlined
def _marker(state: Array, step: int) -> tuple[complex, complex]:
    """The marker's position and velocity. It flies on past the last waypoint."""
    leg = min(int(step * PACE / LEG), LEGS - 1)
    ahead = (_waypoint(state, leg + 1) - _waypoint(state, leg)) * (1 / LEG)
    return _waypoint(state, leg) + (step * PACE - leg * LEG) * ahead, PACE * ahead


@kernel
def _marker_of(state: Array, step: int) -> tuple[complex, complex]:
    return _marker(state, step)


@inlined
def _strikes(c: Constants, before: Array, after: Array, present: Array, state: Array) -> int:
    """How many birds of one flock touched an obstacle, at any moment of the step."""
    count = 0
    for at in range(_DISCS, _DISCS + 3 * _OBSTACLES, 3):
        touching = (state[at + 2] + c.collision_distance / 2) ** 2
        for i in range(len(present)):
            x, y = before[i, 0] - state[at], before[i, 1] - state[at + 1]
            dx, dy = after[i, 0] - before[i, 0], after[i, 1] - before[i, 1]
            if present[i] and x * x + y * y + 2 * min(x * dx + y * dy, 0.0) < touching:
                count += closest_approach_squared(x, y, dx, dy) < touching
    return count


@kernel
def _judge(
    c: Constants,
    goal: float,
    limit: int,
    before: Array,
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
        collisions[f] += _strikes(c, before[f], positions[f], present[f], state[f])
        away = mean_of(positions[f], present[f]) - _marker(state[f], steps[f])[0]
        distance = math.sqrt(away.real**2 + away.imag**2)
        counts = costs[f, 0] <= goal and distance <= REACH
        scores[f] = tally(state[f], counts, collisions[f], steps[f], limit)
        crashed[f] = state[f, CRASHED] > 0
        held[f] = counts and not crashed[f]
        if not crashed[f]:
            drift = mean_of(velocities[f], present[f])
            shape = order(c, positions[f], present[f], drift, costs[f, 0])
            rewards[f] = (REACH / max(distance, REACH) * shape + counts) / 2
    return rewards, scores, crashed, held


@inlined
def _put(out: Array, at: int, vector: complex) -> None:
    out[at], out[at + 1] = vector.real, vector.imag


@inlined
def _describe(out: Array, gaps: Array, state: Array, step: int, at: complex, turn: complex) -> None:
    """Write the features for an observer `at` a place, whose frame is the world's times `turn`."""
    marker, velocity = _marker(state, step)
    leg = int(step * PACE / LEG)
    _put(out, 0, (marker - at) * turn)
    _put(out, 2, velocity * turn)
    _put(out, 4, (_waypoint(state, leg + 1) - at) * turn)
    _put(out, 6, (_waypoint(state, leg + 2) - at) * turn)
    for disc in range(_OBSTACLES):
        x, y, radius = (
            state[_DISCS + 3 * disc],
            state[_DISCS + 3 * disc + 1],
            state[_DISCS + 3 * disc + 2],
        )
        gaps[disc] = math.sqrt((x - at.real) ** 2 + (y - at.imag) ** 2) - radius
    for disc in range(_OBSTACLES):
        rank, place = 0, _DISCS + 3 * disc
        for other in range(_OBSTACLES):
            rank += gaps[other] < gaps[disc] or (gaps[other] == gaps[disc] and other < disc)
        if rank < SEEN:
            _put(out, 8 + 3 * rank, (complex(state[place], state[place + 1]) - at) * turn)
            out[10 + 3 * rank] = state[place + 2]


@kernel
def _observe(
    positions: Array, velocities: Array, present: Array, steps: Array, state: Array, per_bird: bool
) -> Array:
    features = np.empty((len(steps), present.shape[1] if per_bird else 1, FEATURES))
    gaps = np.empty(_OBSTACLES)
    for f in range(len(steps)):
        for i in range(features.shape[1]):
            x, y, cos, sin = frame_of(
                positions[f], velocities[f], present[f], i if per_bird else -1
            )
            _describe(features[f, i], gaps, state[f], steps[f], complex(x, y), complex(cos, -sin))
    return features
