"""`VFormationCourse-v0`: keep up with a pace marker, past pillars and through a narrow gap."""

import cmath
import math

import numpy as np

from ..checks import Array
from ..model.compiler import inlined, kernel
from ..model.constants import Constants
from ..model.dynamics import closest_approach_squared
from ..model.flock_model import FlockModel
from ..model.plane import length
from ..simulation.disturbance import Bounds
from ..simulation.flocks import Flocks
from ..simulation.marks import Mark
from ..simulation.task import FlockTask, Outcome
from .scoring import COMMON, CRASHED, at, frame_of, mean_of, order, tally
from .starts import spread_out

PACE = 1.5
"""How far the marker moves in a step."""
REACH = 4.0
"""How near to the marker the flock's centre must be."""
LEG, LEGS = 45.0, 4
TURN = math.radians(50)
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
    check_hooks = False
    model = FlockModel(acceleration_ratio=0.4, max_speed=3.0)
    terminate_on_goal = False

    def check(self, num_birds: int, model: FlockModel) -> None:
        if num_birds > 25:
            raise ValueError(f"{self.id} has room for at most 25 birds, got {num_birds}")

    def start(self, flocks: Flocks) -> tuple[Array, Array]:
        return spread_out(flocks, gap=3.0, speeds=(1.2, 1.5), fan=math.pi / 10)

    def begin(self, flocks: Flocks) -> Array:
        return _lay_out(
            flocks.uniform(LEGS, 5), flocks.positions, flocks.velocities, flocks.present
        )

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
        return _observe(*state, False).reshape(-1, FEATURES)

    def observe_birds(self, flocks: Flocks) -> Array:
        """`FEATURES`, in the bird's own frame."""
        state = flocks.positions, flocks.velocities, flocks.present, flocks.steps, flocks.state
        return _observe(*state, True)

    def bounds(self) -> Bounds:
        return Bounds(obstacles=_OBSTACLES)

    def marks(self, flocks: Flocks) -> list[Mark]:
        state = flocks.state[0]
        marker, _ = _marker_of(flocks.state, flocks.steps.item(0))
        return [
            Mark("line", state[_WAYPOINTS:_DISCS].reshape(-1, 2), role="path"),
            Mark("ring", (marker.real, marker.imag), REACH, "goal"),
            *(
                Mark("disc", disc[:2], disc[2], "obstacle")
                for disc in state[_DISCS:].reshape(-1, 3)
            ),
        ]


@inlined
def _get(rows: Array, row: int, place: int) -> complex:
    return complex(rows[row, place], rows[row, place + 1])


@inlined
def _put(rows: Array, row: int, place: int, vector: complex) -> None:
    rows[row, place], rows[row, place + 1] = vector.real, vector.imag


@kernel
def _lay_out(chances: Array, positions: Array, velocities: Array, present: Array) -> Array:
    """The course begins at the flock's centre, along its heading."""
    state = np.zeros((len(chances), _DISCS + 3 * _OBSTACLES))
    for f in range(len(state)):
        corner, heading = (
            mean_of(positions, present, f),
            cmath.phase(mean_of(velocities, present, f)),
        )
        _put(state, f, _WAYPOINTS, corner)
        narrow, disc = 1 + (chances[f, 0, 4] < 0.5), _DISCS
        for leg in range(LEGS):
            turn, place, side, size, _ = chances[f, leg]
            heading += TURN * (2 * turn - 1) if leg else 0.0
            ahead = cmath.rect(1.0, heading)
            spot = corner + LEG * ((0.4 if leg else 0.6) + 0.15 * place) * ahead
            for sign in (1, -1):
                if leg == narrow or sign > 0:
                    aside = sign * (HILL + GAP / 2) if leg == narrow else 7 * (2 * side - 1)
                    _put(state, f, disc, spot + 1j * ahead * aside)
                    state[f, disc + 2], disc = HILL if leg == narrow else 1 + 1.5 * size, disc + 3
            corner += LEG * ahead
            _put(state, f, _WAYPOINTS + 2 * (leg + 1), corner)
    return state


@inlined
def _waypoint(state: Array, flock: int, number: int) -> complex:
    return _get(state, flock, _WAYPOINTS + 2 * min(number, LEGS))


@inlined
def _marker(state: Array, flock: int, step: int) -> tuple[complex, complex]:
    """The marker's position and velocity. It flies on past the last waypoint."""
    leg = min(int(step * PACE / LEG), LEGS - 1)
    corner = _waypoint(state, flock, leg)
    ahead = (_waypoint(state, flock, leg + 1) - corner) * (1 / LEG)
    return corner + (step * PACE - leg * LEG) * ahead, PACE * ahead


@kernel
def _marker_of(state: Array, step: int) -> tuple[complex, complex]:
    return _marker(state, 0, step)


@inlined
def _strikes(
    c: Constants, before: Array, after: Array, present: Array, state: Array, f: int
) -> int:
    """How many birds of one flock touched an obstacle, at any moment of the step."""
    count = 0
    for i in range(present.shape[1]):
        move = at(after, f, i) - at(before, f, i)
        for disc in range(_DISCS, _DISCS + 3 * _OBSTACLES, 3):
            touching = (state[f, disc + 2] + c.collision_distance / 2) ** 2
            x, y = before[f, i, 0] - state[f, disc], before[f, i, 1] - state[f, disc + 1]
            bound = x * x + y * y + 2 * min(x * move.real + y * move.imag, 0.0)  # has no division
            if bound < touching and present[f, i]:
                count += closest_approach_squared(x, y, move.real, move.imag) < touching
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
    work = np.empty((2, present.shape[1]))
    for f in range(len(steps)):
        collisions[f] += _strikes(c, before, positions, present, state, f)
        distance = length(mean_of(positions, present, f) - _marker(state, f, steps[f])[0])
        counts = costs[f, 0] <= goal and distance <= REACH
        scores[f] = tally(state, f, counts and steps[f] <= limit, collisions[f], limit)
        crashed[f] = state[f, CRASHED] > 0
        held[f] = counts and not crashed[f]
        if not crashed[f]:
            drift = mean_of(velocities, present, f)
            shape = order(c, positions, present, f, drift, costs[f, 0], work)
            rewards[f] = (REACH / max(distance, REACH) * shape + counts) / 2
    return rewards, scores, crashed, held


@kernel
def _observe(
    positions: Array, velocities: Array, present: Array, steps: Array, state: Array, per_bird: bool
) -> Array:
    observers = present.shape[1] if per_bird else 1
    rows, gaps = np.empty((len(steps) * observers, FEATURES)), np.empty(_OBSTACLES)
    for row in range(len(rows)):
        f, bird = divmod(row, observers) if per_bird else (row, -1)
        origin, turn = frame_of(positions, velocities, present, f, bird)
        (marker, velocity), leg = _marker(state, f, steps[f]), int(steps[f] * PACE / LEG)
        _put(rows, row, 0, (marker - origin) * turn)
        _put(rows, row, 2, velocity * turn)
        _put(rows, row, 4, (_waypoint(state, f, leg + 1) - origin) * turn)
        _put(rows, row, 6, (_waypoint(state, f, leg + 2) - origin) * turn)
        for disc in range(_OBSTACLES):
            place = _DISCS + 3 * disc
            gaps[disc] = length(_get(state, f, place) - origin) - state[f, place + 2]
        for disc in range(_OBSTACLES):
            rank, place = 0, _DISCS + 3 * disc
            for other in range(_OBSTACLES):
                rank += (gaps[other] < gaps[disc]) | ((gaps[other] == gaps[disc]) & (other < disc))
            if rank < SEEN:
                _put(rows, row, 8 + 3 * rank, (_get(state, f, place) - origin) * turn)
                rows[row, 10 + 3 * rank] = state[f, place + 2]
    return rows.reshape(len(steps), observers, FEATURES)
