"""What a plan is worth, for 16 plans at once.

A particle holds the velocity that each member wants after each step. In those terms positions are
linear and each bird's last velocity is a variable of its own, which actions would entangle.
"""

from typing import NamedTuple

import numpy as np

from vform_env.checks import Array
from vform_env.model import own_cost
from vform_env.model.compiler import inlined, kernel, lean_kernel
from vform_env.model.constants import Constants
from vform_env.model.fast_cost import COST, RESULTS, ROWS, VX, VY, X, Y, score_block
from vform_env.model.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    buffer,
    greater,
    lesser,
    load,
    root,
    spread,
    store,
    where,
)

TETHER = 2.5  # wings
# Any safe plan beats any unsafe one, and among those the step that will be flown counts most.
UNSAFE, FIRST_STEP = 1e24, 100.0
LEAST_UNSAFE = 1e14  # below the charge for the smallest intrusion that float32 shows
_ROUNDING = 2e-6
_WORST = 1e38
_NONE = np.empty(0, np.complex128)


class Problem(NamedTuple):
    """Members come first, then outsiders, which they avoid. Vectors are complex numbers."""

    members: int
    positions: Array
    """(birds,), as are the next two."""
    velocities: Array
    fixed: Array
    """For how many steps a bird keeps to `given`."""
    given: Array
    """(horizon, birds): velocities."""
    slots: Array
    """(members,): offsets from the centre, in the frame of the last mean velocity."""
    slot_pull: float
    tethers: Array
    """(members,): the bird that each is drawn to when further away than `TETHER`."""
    cohesion: float
    clearance: float
    """How far apart birds keep, in collision distances."""
    cost_address: int
    """Of a user's cost function, which also sees the outsiders; 0 for the V."""
    goals: Array = _NONE
    """(members,), or empty: a moving point for each, to which it is drawn at every step."""
    goal_velocities: Array = _NONE
    goal_pull: float = 0.0


class Scratch(NamedTuple):
    block: Array
    result: Array
    state: Array


@kernel
def make_scratch(problem: Problem) -> Scratch:
    birds = len(problem.positions)
    block = buffer(birds * ROWS).reshape(birds, ROWS, WIDTH)
    return Scratch(block, buffer(RESULTS), np.empty((2, birds, 2)))


@inlined
def _accelerate(c: Constants, problem: Problem, points: Array, block: Array, step: int) -> None:
    """Give each bird the reachable velocity nearest to its wish, and correct the wish to it."""
    ratio, fastest, slowest = spread(c.acceleration_ratio**2), spread(c.max_speed), c.min_speed**2
    for i in range(len(block)):
        row = 2 * (step * problem.members + i)
        if problem.fixed[i] > step:
            vx, vy = spread(problem.given[step, i].real), spread(problem.given[step, i].imag)
        else:
            old_x, old_y = load(block, (i, VX)), load(block, (i, VY))
            dx, dy = load(points, row) - old_x, load(points, row + 1) - old_y
            allowed, asked = ratio * (old_x * old_x + old_y * old_y), dx * dx + dy * dy
            if any_lane(asked > allowed):
                share = root(allowed / greater(asked, allowed))
                dx, dy = dx * share, dy * share
            vx, vy = old_x + dx, old_y + dy
            squared = vx * vx + vy * vy
            if any_lane(squared > fastest * fastest):
                share = fastest / greater(root(squared), fastest)
                vx, vy = vx * share, vy * share
            vx, vy = where(squared < slowest, old_x, vx), where(squared < slowest, old_y, vy)
        store(block, (i, VX), vx)
        store(block, (i, VY), vy)
        if i < problem.members:
            store(points, row, vx)
            store(points, row + 1, vy)


@inlined
def _intrusions(c: Constants, problem: Problem, block: Array, step: int) -> Lanes:
    """`dynamics.intrusion`, summed over the pairs that the search can still part."""
    fixed, touching = problem.fixed, spread(c.collision_distance**2)
    safe = touching * problem.clearance**2
    total = spread(0.0)
    for i in range(len(block)):
        if fixed[i] > step:
            continue
        x, y = load(block, (i, X)), load(block, (i, Y))
        vx, vy = load(block, (i, VX)), load(block, (i, VY))
        for j in range(len(block)):
            if j >= i and fixed[j] <= step:
                continue
            ax, ay = x - load(block, (j, X)), y - load(block, (j, Y))
            dx, dy = load(block, (j, VX)) - vx, load(block, (j, VY)) - vy
            now, closing = ax * ax + ay * ay, ax * dx + ay * dy
            if not any_lane(now - closing - closing < safe):  # a bound that needs no division
                continue
            moment = lesser(greater(closing, 0.0) / (dx * dx + dy * dy + 1e-30), 1.0)
            ax, ay = ax - moment * dx, ay - moment * dy
            floor = lesser(now - greater(now - touching, 0.0) * 0.25, safe)
            total += greater(floor - (ax * ax + ay * ay) - _ROUNDING, 0.0)
    return total


@inlined
def _travel(block: Array, steps: float) -> None:
    for i in range(len(block)):
        store(block, (i, X), load(block, (i, X)) + load(block, (i, VX)) * steps)
        store(block, (i, Y), load(block, (i, Y)) + load(block, (i, VY)) * steps)


@inlined
def _own_cost(address: int, block: Array, scratch: Scratch) -> None:
    positions, velocities = scratch.state[0], scratch.state[1]
    for lane in range(WIDTH):
        for i in range(len(block)):
            positions[i, 0], positions[i, 1] = block[i, X, lane], block[i, Y, lane]
            velocities[i, 0], velocities[i, 1] = block[i, VX, lane], block[i, VY, lane]
        scratch.result[COST, lane] = own_cost.call(address, positions, velocities)


@inlined
def _pulls(c: Constants, problem: Problem, block: Array) -> Lanes:
    """The weighted squares of the ways still to go. A slow flock needs longer for them."""
    steps, led = len(problem.given), False
    for i in range(len(block)):  # birds that the search cannot steer set the heading and the pace
        led |= problem.fixed[i] >= steps
    x = y = vx = vy = spread(0.0)
    for i in range(len(block)):
        x, y = x + load(block, (i, X)), y + load(block, (i, Y))
        if problem.fixed[i] >= steps or not led:
            vx, vy = vx + load(block, (i, VX)), vy + load(block, (i, VY))
    inverse = 1.0 / root(vx * vx + vy * vy + 1e-30)
    x, y, cos, sin = x * (1 / len(block)), y * (1 / len(block)), vx * inverse, vy * inverse
    total = spread(0.0)
    for i in range(len(block)):
        own_x, own_y = load(block, (i, X)), load(block, (i, Y))
        if problem.slot_pull:
            slot = problem.slots[i]
            dx = own_x - x - (cos * slot.real - sin * slot.imag)
            dy = own_y - y - (sin * slot.real + cos * slot.imag)
            total += (dx * dx + dy * dy) * problem.slot_pull
        if problem.cohesion:
            dx = own_x - load(block, (problem.tethers[i], X))
            dy = own_y - load(block, (problem.tethers[i], Y))
            excess = greater(root(dx * dx + dy * dy) - TETHER * c.wing, 0.0)
            total += excess * excess * problem.cohesion
    if led:
        return total
    slowness = lesser(inverse * (len(block) * c.wing), 1e4)
    return total + slowness * (total + len(block) * problem.cohesion)


@inlined
def _astray(problem: Problem, block: Array, steps: float) -> Lanes:
    """The sum of the members' squared distances from their goals, so many steps on."""
    total = spread(0.0)
    for i in range(len(problem.goals)):
        goal = problem.goals[i] + steps * problem.goal_velocities[i]
        dx, dy = load(block, (i, X)) - goal.real, load(block, (i, Y)) - goal.imag
        total += dx * dx + dy * dy
    return total


@lean_kernel
def score_plans(
    c: Constants, problem: Problem, points: Array, scratch: Scratch, values: Array, floor: float
) -> None:
    """Write the objective of `points`, (rows, WIDTH), to `values`, (1, WIDTH), at least `floor`.

    The objective is J + min(J, 1) · pulls + the charge for coming too close, so that the pulls
    fade as any goal state nears. The pull to `goals`, a mean over the steps, does not fade. J
    itself is left in `scratch.result`.
    """
    block, members = scratch.block, scratch.block[: problem.members]
    for i in range(len(block)):
        store(block, (i, X), problem.positions[i].real)
        store(block, (i, Y), problem.positions[i].imag)
        store(block, (i, VX), problem.velocities[i].real)
        store(block, (i, VY), problem.velocities[i].imag)
    # Where birds move by their old velocity, each action shapes the step after its own.
    if not c.moves_by_new_velocity:
        _travel(block, 1.0)
    danger = astray = spread(0.0)
    for step in range(len(problem.given)):
        _accelerate(c, problem, points, block, step)
        danger += _intrusions(c, problem, block, step) * (1.0 if step else FIRST_STEP)
        _travel(block, 1.0)
        astray += _astray(problem, block, step + (1.0 if c.moves_by_new_velocity else 2.0))
    if not c.moves_by_new_velocity:
        _travel(block, -1.0)

    if problem.cost_address:
        _own_cost(problem.cost_address, block, scratch)
    else:
        score_block(c, members, scratch.result)
    cost = load(scratch.result, COST)
    value = cost + danger * UNSAFE + astray * (problem.goal_pull / len(problem.given))
    if problem.slot_pull or problem.cohesion:
        value += lesser(cost, 1.0) * _pulls(c, problem, members)
    store(values, 0, greater(lesser(value, _WORST), floor))
