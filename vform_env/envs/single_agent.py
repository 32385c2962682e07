"""The Gymnasium environment: one agent steers the whole flock."""

from typing import Any

import gymnasium

from ..checks import Array, finite_array, whole_number
from ..model.flock_model import FlockModel
from ..simulation import observations as spaces
from ..simulation.disturbances import Disturbance
from ..simulation.given_start import given_start
from ..simulation.rules import Reward, Rules
from .base import RENDERING, OneFlock


class VFormationEnv(OneFlock, gymnasium.Env[Array, Array]):
    """Bring a flock from a random start into a V: `gym.make("VFormation-v0")`.

    Action: (2 birds,) in [-1, 1]. For each bird, its acceleration along and to the left of its own
        heading, cut to the unit disc and scaled by ρ‖v‖.
    Observation: (4 birds,). x, y, vx, vy for each bird, with the origin at the centroid and the
        x-axis along the mean velocity. A bird that has left is four zeros.
    Start: random, or `reset(options={"positions": ..., "velocities": ...})`, each (birds, 2).
    End: terminated at the goal; truncated after `max_episode_steps` (60), or when the viewer
        closes the window. A collision ends nothing.
    Info: `cost`, `clear_view`, `velocity_matching`, `upwash`, `collisions` (pairs, this step) and
        `is_success`; under a scenario also `recovery_steps`.

    Args:
        num_birds: From 2 to 256.
        model: The physics and the cost; `FlockModel()` by default.
        goal_cost: The goal is a cost of at most this (φ).
        terminate_on_goal: Whether reaching the goal ends the episode.
        reward: "cost" for −J of the new state, "log" for −log(1 + J), or a function of the info.
        collision_penalty: Taken off the reward for each colliding pair.
        scenario: A disturbance, or its name, such as "displace:size=2".
        render_mode: None, "human" or "rgb_array".
    """

    metadata = RENDERING.copy()

    def __init__(
        self,
        num_birds: int = 7,
        *,
        model: FlockModel | None = None,
        goal_cost: float = 0.1,
        terminate_on_goal: bool = True,
        reward: Reward = "cost",
        collision_penalty: float = 0.0,
        scenario: Disturbance | str | None = None,
        render_mode: str | None = None,
    ) -> None:
        rules = Rules.checked(
            num_birds=num_birds,
            model=model,
            goal_cost=goal_cost,
            terminate_on_goal=terminate_on_goal,
            reward=reward,
            collision_penalty=collision_penalty,
            scenario=scenario,
        )
        super().__init__(rules, render_mode)
        self.observation_space = spaces.flock_space(rules)
        self.action_space = spaces.action_space(rules.num_birds)
        self._action_shape = (2 * rules.num_birds,)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        start = given_start(self.rules, options)
        super().reset(seed=None if seed is None else whole_number("seed", seed, 0))
        self._simulation.reset([self.np_random], start)
        self._display.begin()
        return self._simulation.observe()[0], self._simulation.info()

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        self._simulation.require_reset("step")
        action = finite_array("action", action, self._action_shape)
        observation, reward, info, interrupted = self._fly(action)
        terminated = info["is_success"] and self.rules.terminate_on_goal
        return observation, reward, terminated, interrupted, info
