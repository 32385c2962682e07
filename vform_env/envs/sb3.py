"""The Stable-Baselines3 face of the simulation core. Importing it loads torch."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from .._registration import MAX_STEPS
from ..checks import Array, switch, whole_number
from ..rendering.display import Display
from ..simulation import observations as spaces
from ..simulation.given_start import given_start
from ..simulation.rules import Rules
from ..simulation.simulation import Simulation
from .base import RENDERING


class FlockVecEnv(VecEnv):
    """Many flocks as one Stable-Baselines3 `VecEnv`, for a central or a shared policy.

    Central: a row is a flock, with the spaces of `VFormation-v0`.
    Shared: a row is a bird, with the spaces of a PettingZoo agent. Row `flock * num_birds + bird`
        gets its flock's reward and info, and ends with its flock. A bird that has left sees zeros.
    End: a flock restarts at once. The info then holds `terminal_observation`, `terminal_state`
        (the flock's last `state()`) and `TimeLimit.truncated`.
    Seeds: after `seed(n)`, flock f starts as `VFormation-v0` does from `reset(seed=n + f)`.
    Rewards and costs are exact to 1e-3, like those of `gym.make_vec`. Rendering shows flock 0.

    Args:
        num_flocks: How many flocks fly at once.
        shared: Whether a row is a bird.
        seed: Seeds the first reset.
        arguments: Those of `VFormationEnv`, and PettingZoo's `neighbors`.
    """

    def __init__(
        self,
        num_flocks: int = 64,
        *,
        shared: bool = False,
        seed: int | None = None,
        max_episode_steps: int = MAX_STEPS,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.rules = rules = Rules.checked(max_steps=max_episode_steps, **arguments)
        self.num_flocks = whole_number("num_flocks", num_flocks, 1)
        self.shared, self.render_mode = switch("shared", shared), render_mode
        metadata = dict(RENDERING)
        self._simulation = Simulation(rules, num_flocks, fast=True)
        self._display = Display(self._simulation, render_mode, metadata)
        self._rows_per_flock = rules.num_birds if shared else 1
        self._rngs = [seeding.np_random()[0] for _ in range(num_flocks)]
        self._adjust_starts: Callable[[Array, Array], tuple[Array, Array]] | None = None
        super().__init__(
            self.num_flocks * self._rows_per_flock,
            spaces.bird_space(rules) if shared else spaces.flock_space(rules),
            spaces.action_space(1 if shared else rules.num_birds),
        )
        metadata |= self.metadata
        self.metadata = metadata
        if seed is not None:
            self.seed(seed)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset. Return the seed of each row's flock."""
        first = seeding.np_random()[1] % 2**32 if seed is None else whole_number("seed", seed, 0)
        self._seeds = [first + row // self._rows_per_flock for row in range(self.num_envs)]
        return self._seeds

    def reset(self) -> Array:
        options = self._options[:: self._rows_per_flock]
        given = [given_start(self.rules, each) if each else None for each in options]
        for flock, seed in enumerate(self._seeds[:: self._rows_per_flock]):
            if seed is not None:
                self._rngs[flock], _ = seeding.np_random(seed)
        self._restart(np.flatnonzero([start is None for start in given]))
        for flock, start in enumerate(given):
            if start is not None:
                self._restart(np.array([flock]), start)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = self._infos()
        return self._observe()

    def step_async(self, actions: Array) -> None:
        shape = (self.num_envs, 2 * self.rules.num_birds // self._rows_per_flock)
        self._actions = self._simulation.checked_actions("actions", actions, shape)

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        simulation, rows = self._simulation, self._rows_per_flock
        rewards = simulation.step(self._actions)
        terminated = simulation.success & self.rules.terminate_on_goal
        truncated = (simulation.steps >= self.rules.max_steps) | self._display.advance()
        ended = terminated | truncated
        infos = self._infos(**{"TimeLimit.truncated": truncated & ~terminated})
        observations, dones = self._observe(), ended.repeat(rows)
        if ended.any():
            states = simulation.observe()
            for row in np.flatnonzero(dones).tolist():
                infos[row]["terminal_observation"] = observations[row]
                infos[row]["terminal_state"] = states[row // rows]
            self._restart(np.flatnonzero(ended))
            observations = self._observe()
        return observations, rewards.astype(np.float32).repeat(rows), dones, infos

    def state(self) -> Array:
        """Return (flocks, 4 birds): what a central policy, such as DAMPC, takes."""
        self._simulation.require_reset("state")
        return self._simulation.observe()

    def render(self, mode: str | None = None) -> Array | None:
        self._simulation.require_reset("render")
        return self._display.render()

    def close(self) -> None:
        self._display.close()

    # The rows have no environments of their own, so this object answers for each.

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError(f"the rows share {attr_name}, so it cannot be set for some alone")
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        result = getattr(self, method_name)(*method_args, **keywords)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _restart(self, which: Array, start: tuple[Array, Array] | None = None) -> None:
        if not len(which):
            return
        simulation, rngs = self._simulation, [self._rngs[flock] for flock in which.tolist()]
        simulation.reset(rngs, start, which)
        if start is None and self._adjust_starts:
            start = self._adjust_starts(simulation.positions[which], simulation.velocities[which])
            simulation.reset(rngs, start, which)
        if which[0] == 0:
            self._display.begin()

    def _observe(self) -> Array:
        if self.shared:
            return self._simulation.observe_birds().reshape(self.num_envs, -1)
        return self._simulation.observe()

    def _infos(self, **more: Array) -> list[dict[str, Any]]:
        columns = self._simulation.infos() | more
        values = zip(*(column.tolist() for column in columns.values()), strict=True)
        flocks = [dict(zip(columns, row, strict=True)) for row in values]
        return [info.copy() for info in flocks for _ in range(self._rows_per_flock)]
