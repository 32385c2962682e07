"""The simulation core: a batch of flocks. Every environment is a face on it."""

import copy
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from ..checks import Array, finite_array, whole_number
from ..model import dynamics, fast_cost, frames, starts
from ..model.flock_model import NO_PUSHES, Terms
from ..model.transition import transition
from .rules import Rules
from .scenario_state import ScenarioState

MAX_BIRDS_IN_A_BATCH = 2**24

_SCORES = ("cost", *Terms._fields)


class Simulation:
    """Flocks under one set of rules. Arrays are batch-first and in the world frame.

    A step binds new state arrays and leaves the old ones alone, so a caller may keep them.
    With `fast`, costs come from the float32 kernel where that is safe; states stay exact.
    """

    def __init__(self, rules: Rules, flocks: int = 1, *, fast: bool = False) -> None:
        flocks = whole_number("num_envs", flocks, 1, MAX_BIRDS_IN_A_BATCH // rules.num_birds)
        self.rules = rules
        self.shape = (flocks, rules.num_birds, 2)
        self.started = False
        self.positions, self.velocities = np.zeros(self.shape), np.zeros(self.shape)
        self.present = np.ones(self.shape[:2], bool)
        self.scores = np.zeros((flocks, 4))
        """J, CV, VM and UB."""
        self.collisions = np.zeros(flocks, np.int64)
        self.steps = np.zeros(flocks, np.int64)
        self._scenario = rules.scenario and ScenarioState(rules.scenario, *self.shape[:2])
        self._fast = fast and rules.scenario is None and rules.model.cost_function is None
        self._plain = not (rules.scenario or rules.model.cost_function or callable(rules.reward))

    def reset(
        self,
        rngs: Sequence[np.random.Generator],
        start: tuple[Array, Array] | None = None,
        which: Array | None = None,
    ) -> None:
        """Restart the flocks numbered in `which` (default: all), with one generator for each.

        `start` holds their positions and velocities, as `given_start` returns them.
        """
        which = np.arange(self.shape[0]) if which is None else which
        keys = np.array([rng.bit_generator.random_raw() for rng in rngs], np.uint64)
        positions, velocities = start or self._draw(keys)
        present, zeros = np.ones(positions.shape[:2], bool), np.zeros(len(which), np.int64)
        scores = self._score(positions, velocities, present)
        fresh = {"positions": positions, "velocities": velocities, "scores": scores}
        fresh |= {"present": present, "collisions": zeros, "steps": zeros.copy()}
        for name, value in fresh.items():
            if len(which) < self.shape[0]:
                value, part = getattr(self, name).copy(), value
                value[which] = part
            setattr(self, name, value)
        if self._scenario:
            for flock, key in zip(which.tolist(), keys.tolist(), strict=True):
                self._scenario.begin(flock, key)
            self._scenario.notice(self._at_goal)
        self.started = True

    def step(self, actions: Array, pushes: Array = NO_PUSHES) -> Array:
        """Advance every flock by checked actions and pushes, (flocks, birds, 2). Return rewards.

        If a user's cost or reward function raises, nothing has changed.
        """
        rules = self.rules
        if rules.model.cost_function is None and not callable(rules.reward):
            return self._step(actions, pushes)
        before = vars(self) | {"_scenario": copy.deepcopy(self._scenario)}
        try:
            return self._step(actions, pushes)
        except BaseException:
            vars(self).update(before)
            raise

    def step_one(self, actions: Array) -> tuple[Array, float, dict[str, Any]]:
        """`step` for a batch of one flock and checked, flat actions: observation, reward, info."""
        if not self._plain:
            reward = self.step(actions.reshape(self.shape)).item()
            return self.observe()[0], reward, self.info()
        self.positions, self.velocities, self.collisions, self.scores, observation = transition(
            self.rules.model.constants, self.positions, self.velocities, actions, self.present
        )
        self.steps[0] += 1
        info = self.info()
        return observation, float(self._reward(info["cost"], info["collisions"])), info

    def checked_actions(self, name: str, actions: Any, shape: tuple[int, ...]) -> Array:
        """Refuse a step before reset, and actions not finite or not of `shape`. Reshape them."""
        self.require_reset("step")
        return finite_array(name, actions, shape).reshape(self.shape)

    def require_reset(self, call: str) -> None:
        """Refuse `call` if there is no flock yet."""
        if not self.started:
            raise ResetNeeded(f"call reset() before {call}()")

    def move(self, bird: int, position: Array) -> None:
        """Put a bird of the first flock somewhere else, as the mouse does."""
        self.positions = self.positions.copy()
        self.positions[0, bird] = position
        self.scores = self._score(self.positions, self.velocities, self.present)

    def remove(self, bird: int) -> None:
        """Take a bird out of the first flock, unless only two are left."""
        if self.present[0].sum() > 2:
            self.present = self.present.copy()
            self.present[0, bird] = False
            self.scores = self._score(self.positions, self.velocities, self.present)

    @property
    def success(self) -> Array:
        """(flocks,) bool: at the goal, and any disturbance that ends has ended."""
        if self._scenario:
            return self._at_goal & (self._scenario.recovery_steps >= 0)
        return self._at_goal

    def observe(self) -> Array:
        """Return (flocks, 4 birds): each flock in its own frame."""
        return frames.observe_flocks(*self._sensed(), self.present, self.rules.model.max_speed)

    def observe_birds(self) -> Array:
        """Return (flocks, birds, 1 + 4 neighbors): what each bird sees, in its own frame."""
        speed, neighbors = self.rules.model.max_speed, self.rules.observed_neighbors
        return frames.observe_birds(*self._sensed(), self.present, speed, neighbors)

    def info(self, flock: int = 0) -> dict[str, Any]:
        """The info of one flock, as plain Python values."""
        cost, clear_view, velocity_matching, upwash = self.scores[flock].tolist()
        info = {
            "cost": cost,
            "clear_view": clear_view,
            "velocity_matching": velocity_matching,
            "upwash": upwash,
            "collisions": self.collisions.item(flock),
            "is_success": cost <= self.rules.goal_cost,
        }
        if self._scenario:
            info["is_success"] = self.success.item(flock)
            info["recovery_steps"] = max(0, self._scenario.recovery_steps.item(flock))
        return info

    def infos(self) -> dict[str, Array]:
        """The info of every flock, as arrays (flocks,)."""
        infos = dict(zip(_SCORES, self.scores.T.copy(), strict=True))
        infos |= {"collisions": self.collisions.copy(), "is_success": self.success}
        if self._scenario:
            infos["recovery_steps"] = np.maximum(0, self._scenario.recovery_steps)
        return infos

    @property
    def _at_goal(self) -> Array:
        return self.scores[:, 0] <= self.rules.goal_cost

    def _draw(self, keys: Array) -> tuple[Array, Array]:
        rules = self.rules
        positions, velocities = starts.draw(rules.model.constants, keys, rules.num_birds)
        if rules.scenario and rules.scenario.duration and rules.model.cost_function is None:
            return formed(rules, velocities[:, 0])
        return positions, velocities

    def _step(self, actions: Array, pushes: Array) -> Array:
        if self._scenario:
            actions, self.present = actions.copy(), self.present.copy()
            pushes = pushes.copy() if len(pushes) else np.zeros(self.shape)
            self._scenario.strike(actions, pushes, self.present)
        constants = self.rules.model.constants
        self.positions, self.velocities, self.collisions = dynamics.advance(
            constants, self.positions, self.velocities, actions, pushes, self.present
        )
        self.scores = self._score(self.positions, self.velocities, self.present)
        self.steps = self.steps + 1
        if self._scenario:
            self._scenario.notice(self._at_goal)
        return self._reward(self.scores[:, 0], self.collisions)

    def _reward(self, cost: Any, collisions: Any) -> Any:
        """For arrays (flocks,), or for one flock's numbers."""
        reward, penalty = self.rules.reward, self.rules.collision_penalty
        if callable(reward):
            values = [reward(self.info(flock)) for flock in range(self.shape[0])]
            rewards = np.array([_checked_reward(value) for value in values])
        else:
            rewards = -(cost if reward == "cost" else np.log1p(cost))
        return rewards - penalty * collisions if penalty else rewards

    def _score(self, positions: Array, velocities: Array, present: Array) -> Array:
        model = self.rules.model
        if self._fast and present.all():
            goal = self.rules.goal_cost
            return fast_cost.score(model.constants, positions, velocities, present, goal)
        return model.costs(positions, velocities, present)

    def _sensed(self) -> tuple[Array, Array]:
        if self._scenario:
            noise = self._scenario.noise
            return self.positions + noise[0], self.velocities + noise[1]
        return self.positions, self.velocities


def _checked_reward(value: Any) -> float:
    """True and False count as 1 and 0, so that `info["is_success"]` is a sparse reward."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise ValueError(f"the reward must be a finite number, got {value!r:.80}")
    return float(value)


def formed(rules: Rules, velocity: Array) -> tuple[Array, Array]:
    """Return (flocks, birds, 2) twice: perfect Vs, each flying at its `velocity` (flocks, 2)."""
    birds = rules.num_birds
    slots = rules.model.slots(birds, birds // 2)
    ahead = velocity / np.linalg.norm(velocity, axis=1, keepdims=True)
    left = ahead[:, ::-1] * [-1, 1]
    positions = slots[:, :1] * ahead[:, None] + slots[:, 1:] * left[:, None]
    return np.ascontiguousarray(positions), np.repeat(velocity[:, None], birds, axis=1)
