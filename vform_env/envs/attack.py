"""The attacker's game: an agent pushes the birds of a flock that any policy defends."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from ..checks import Array, number, whole_number
from ..model.flock_model import FlockModel
from ..model.frames import flock_heading
from ..policy.decision import Decision
from ..policy.runner import Runner
from ..policy.spec import PolicySpec
from ..simulation import observations as spaces
from ..simulation.given_start import given_start
from ..simulation.rules import Rules
from ..simulation.simulation import formed
from .base import RENDERING, OneFlock


class VFormationAttackEnv(OneFlock, gymnasium.Env[Array, Array]):
    """Break a V so that it cannot form again in time: `gym.make("VFormationAttack-v0")`.

    The attacker and the defender choose at the same moment, and neither sees the other's choice.

    Action: (2 birds,) in [-1, 1]. For each bird, a push along the observation's x and y, in units
        of `budget`. Pushes whose lengths add up to more than 1 are scaled down together. After
        `attack_steps` steps, actions have no effect.
    Observation: (4 birds + 1,). That of `VFormation-v0`, then the share of the attack that is left.
    Reward: The flock's cost J in the new state.
    Start: A perfect V (a random flock, if the model has its own cost), or `reset(options=...)`.
    End: terminated when the attack is over and the flock is at its goal, so the defender has won;
        truncated after `max_episode_steps` (60), so the attacker has.
    Info: That of `VFormation-v0`. `is_success` is the flock's, and false during the attack.

    Args:
        num_birds: From 2 to 256.
        defender: Any policy that `evaluation.evaluate` takes. It is built anew for each episode.
        budget: The length of one step's pushes, all together.
        attack_steps: For how many steps the attacker may push.
        model: The physics and the cost.
        goal_cost: The goal is a cost of at most this.
        render_mode: None, "human" or "rgb_array".
    """

    metadata = RENDERING.copy()

    def __init__(
        self,
        num_birds: int = 7,
        *,
        defender: Any = "dampc",
        budget: float = 1.0,
        attack_steps: int = 20,
        model: FlockModel | None = None,
        goal_cost: float = 0.1,
        render_mode: str | None = None,
    ) -> None:
        rules = Rules.checked(num_birds=num_birds, model=model, goal_cost=goal_cost)
        super().__init__(rules, render_mode)
        self.budget = number("budget", budget, 0, 1e3)
        self.attack_steps = whole_number("attack_steps", attack_steps, 1)
        flock = spaces.flock_space(rules)
        low, high = np.append(flock.low, np.float32(0)), np.append(flock.high, np.float32(1))
        self.observation_space = Box(low, high)
        self.action_space = spaces.action_space(rules.num_birds)
        self._defender = PolicySpec.of(defender)
        self._runner = self._new_runner(0, None)  # refuses a wrong defender at once
        self._defense: tuple[Array, Decision | None] | None = None
        """The defender's last action, (birds, 2), and its account of it."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        simulation, start = self._simulation, given_start(self.rules, options)
        super().reset(seed=seed)
        self._runner = self._new_runner(int(self.np_random.integers(2**63)), seed)
        simulation.reset([self.np_random], start)
        if start is None and self.rules.model.cost_function is None:
            simulation.reset([self.np_random], formed(self.rules, simulation.velocities[:, 0]))
        self._display.begin()
        return self._observe(), self._info()

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        simulation = self._simulation
        wanted = simulation.checked_actions("action", action, (2 * self.rules.num_birds,))
        steering = self._runner.act(simulation.observe()[0]).reshape(simulation.shape)
        simulation.step(steering, self._pushes(wanted))
        self._defense = steering[0], self._runner.decision
        interrupted = self._display.advance()
        info = self._info()
        return self._observe(), info["cost"], info["is_success"], interrupted, info

    @property
    def _steps_left(self) -> int:
        return max(0, self.attack_steps - self._simulation.steps.item())

    def _new_runner(self, own_seed: int, episode_seed: int | None) -> Runner:
        policy, shape = self._defender.build(self, own_seed), (self.rules.num_birds, 2)
        return Runner(policy, shape, self._defender.label, episode_seed)

    def _pushes(self, action: Array) -> Array:
        """An action, (1, birds, 2), as displacements in the world frame."""
        cos, sin = flock_heading(self.positions, self.velocities, self.present)
        pushes = within_budget(action, self.budget if self._steps_left else 0.0)
        return pushes @ np.array([[cos, sin], [-sin, cos]])

    def _observe(self) -> Array:
        clock = np.float32(self._steps_left / self.attack_steps)
        return np.append(self._simulation.observe()[0], clock)

    def _info(self) -> dict[str, Any]:
        info = self._simulation.info()
        info["is_success"] = info["is_success"] and not self._steps_left
        info["recovery_steps"] = max(0, self._simulation.steps.item() - self.attack_steps)
        return info


def within_budget(actions: Array, budget: float) -> Array:
    """The pushes that an attacker's actions, (..., birds, 2), give."""
    actions = np.clip(actions, -1, 1)
    spent = np.linalg.norm(actions, axis=-1, keepdims=True).sum(axis=-2, keepdims=True)
    return actions * (budget / np.maximum(spent, 1))
