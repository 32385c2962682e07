"""One search problem: some birds, what is fixed about them, and whom they must avoid."""

import math
import zlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vform_env.checks import Array
from vform_env.simulation.rules import Rules

from ..flock import Flock, actions_for
from ..formation.assignment import slots_for
from ..formation.steering import Manner, route
from ..swarm.island import PARTICLES
from ..swarm.paths import spanning_tree, velocities_after
from ..swarm.problem import Aims, Problem
from ..swarm.search import Effort, search
from .plan import Plan, Proposal
from .settings import SearchSettings

_DEPTH = 0.25  # a search aims this far inside the goal, to leave room for what it cannot foresee
MARGIN = 0.95  # and trusts a float32 cost only this far
_SHAPE_PULL = 0.2
_NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True)
class Situation:
    """What the searches of one step start from."""

    rules: Rules
    settings: SearchSettings
    flock: Flock
    previous: Plan
    """The rest of the last step's plan."""
    steps_left: int
    key: int
    """Seeds the step's searches."""
    announced: Array | complex = 0
    """(birds,): the next actions of the uncommanded birds, after which they are taken to coast."""
    shape: Array | None = None
    """(birds,): slots that a search has found, with x along the heading. They stand for a V's."""
    goals: Array | None = None
    """(2, birds): the way to each bird's agreed slot, and the slot's velocity, in its own frame."""
    flock_size: int | None = None
    """How many birds share the goal and set a swarm's size, if not those of `flock`."""

    def open_plan(self) -> Plan:
        plan = Plan.open(self.settings.longest_horizon, self.flock.size)
        plan.actions[0] = self.announced
        return plan


def goal_share(situation: Situation, members: int) -> float:
    """The cost at which a subflock does its part for the goal: J is a square of sums over links."""
    birds = situation.flock_size or situation.flock.size
    return situation.rules.goal_cost * ((members - 1) / (birds - 1)) ** 2


class Subflock:
    """The birds `members` (N_i), who keep to what `plan` has fixed and avoid the `outsiders`.

    It copies what it needs of those birds, and holds nothing of any other.
    """

    def __init__(
        self,
        situation: Situation,
        plan: Plan | None = None,
        members: Array | None = None,
        outsiders: Array = _NOBODY,
        salt: int = 0,
    ) -> None:
        self._model, self._settings = situation.rules.model, situation.settings
        self._members = np.arange(situation.flock.size) if members is None else members
        count, seen = len(self._members), np.concatenate([self._members, outsiders])
        flock, previous = situation.flock[seen], situation.previous[seen]
        plan = (plan or situation.open_plan())[seen]

        steered = flock.commanded.copy()
        steered[count:] = False
        self._fixed = np.where(steered, plan.lengths, len(plan.actions))
        settled = (plan.lengths > 0) | ~flock.commanded
        self._expected = np.where(settled, plan.actions, previous.actions)
        self._first_horizon = max(1, plan.lengths[:count].max())
        self._resumed_horizon = previous.lengths[:count].max() if self._settings.warm_start else 0
        self._flock = flock.seen_from(count)
        self._steps_left = situation.steps_left
        self._flock_size = situation.flock_size or situation.flock.size
        self._shape = None if situation.shape is None else situation.shape[self._members]
        self._goals = None if situation.goals is None else situation.goals[:, self._members]
        if self._goals is not None:  # one step cannot both move a bird and stop it there
            self._first_horizon = max(self._first_horizon, min(2, len(plan.actions)))
        # A part of a V is a V, but a part of a ring is no ring: a user's cost gets all birds seen.
        self._scored = len(seen) if self._model.cost_function else count
        self._goal = MARGIN * goal_share(situation, self._scored)
        self._key = situation.key + (zlib.crc32(self._members.tobytes(), salt) << 8)

    def fingerprint(self) -> Hashable:
        """Equal for the subflocks of one step whose searches would give the same result."""
        arrays = (self._members, self._fixed, self._expected)
        return (self._key, self._resumed_horizon, *(array.tobytes() for array in arrays))

    def adapt(self) -> Proposal:
        """LocalAMPC: lengthen the horizon until the cost falls by Δ, and return the best tried.

        The rest of the previous plan gets its turn, or a short cut could undo a longer way out.
        """
        now = self._flock[: self._scored].cost(self._model)
        enough = now - now / self._steps_left
        tried: list[Proposal] = []
        for horizon in range(self._first_horizon, self._settings.longest_horizon + 1):
            tried.append(self.search(horizon, *tried[-1:]))
            best = min(tried, key=lambda proposal: proposal.objective)
            if tried[-1].safe and tried[-1].cost <= self._goal:
                best = tried[-1]
                break
            if best.safe and best.cost <= enough and horizon >= self._resumed_horizon:
                break
        return replace(best, evaluations=sum(proposal.evaluations for proposal in tried))

    def search(self, horizon: int, shorter: Proposal | None = None) -> Proposal:
        """Run the swarm (PSO) for one horizon. A `shorter` proposal is among its seeds."""
        settings, constants, count = self._settings, self._model.constants, len(self._members)
        velocities = self._flock.velocities
        given = velocities_after(constants, velocities, self._expected[:horizon])
        problem = self._problem._replace(given=given)
        particles = settings.swarm_size(self._model, self._flock_size, horizon)
        islands = math.ceil(particles / PARTICLES)
        effort = Effort(islands, settings.iterations, settings.patience, _DEPTH * self._goal)
        seeds = self._seeds(given[:, :count].copy(), shorter)
        path, objective, cost, evaluations = search(
            constants, problem, seeds, effort, self._key + horizon
        )
        actions = actions_for(
            self._model, np.concatenate([velocities[None, :count], path[:-1]]), path
        )
        actions = np.where(self._is_fixed(horizon), self._expected[:horizon, :count], actions)
        return Proposal(self._members, actions, cost, objective, evaluations)

    def _is_fixed(self, horizon: int) -> Array:
        return np.arange(horizon)[:, None] < self._fixed[: len(self._members)]

    @cached_property
    def _problem(self) -> Problem:
        """The problem, but for its horizon. What knows the V is off for a user's own task."""
        settings, model, flock = self._settings, self._model, self._flock
        count = len(self._members)
        own, positions = model.cost_function, flock.positions[:count]
        slots = goals = goal_velocities = positions[:0]
        slot_pull, cohesion = (0.0, 0.0) if own else (settings.slot_pull, settings.cohesion)
        if self._goals is not None:
            ahead = flock.velocities[:count] / abs(flock.velocities[:count])
            goals, goal_velocities = positions + self._goals[0] * ahead, self._goals[1] * ahead
            slot_pull = cohesion = 0.0
        elif self._shape is not None:
            slots, slot_pull = self._shape - self._shape.mean(), _SHAPE_PULL
        elif settings.knows_the_v(model):
            slots = slots_for(model, flock[:count])
        return Problem(
            members=count,
            positions=flock.positions,
            velocities=flock.velocities,
            fixed=self._fixed,
            given=self._expected,
            slots=slots,
            slot_pull=slot_pull * count**2,  # J grows faster still
            tethers=spanning_tree(positions),
            cohesion=cohesion,
            clearance=settings.clearance,
            cost_address=model.cost_address,
            aims=None
            if self._goals is None
            else Aims(
                goals=goals,
                goal_velocities=goal_velocities,
                goal_pull=settings.slot_pull * count**2,
            ),
        )

    def _seeds(self, expected: Array, shorter: Proposal | None) -> Array:
        """(seeds, horizon, members): velocities. Of equally good seeds the first is taken."""
        (horizon, count), constants = expected.shape, self._model.constants
        positions, velocities = self._flock.positions[:count], self._flock.velocities[:count]
        seeds = [expected] if self._settings.warm_start else []
        actions = self._expected[:horizon, :count] * self._is_fixed(horizon)
        seeds.append(velocities_after(constants, velocities, actions))
        if shorter is not None:
            actions[: shorter.horizon] = shorter.actions
            seeds.append(velocities_after(constants, velocities, actions))
        if self._settings.slot_seeds and self._goals is not None:
            cruise = np.tile(self._problem.aims.goal_velocities, (horizon, 1))
            for share in (1.0, 0.5):  # straight to the slots, and then on with them
                seeds.append(cruise.copy())
                seeds[-1][0] += share * (self._problem.aims.goals - positions)
        elif self._shape is not None or (self._settings.slot_seeds and len(self._problem.slots)):
            slots, fixed = self._problem.slots, self._fixed[:count]
            way = route(constants, Manner(), positions, velocities, slots, fixed, expected)
            matched = way.copy()  # a step less of steering, and then all at one velocity
            matched[-1] = way[-1].sum() / count
            seeds += [matched, way]
        return np.array(seeds)
