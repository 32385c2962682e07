"""The native Gymnasium vector environment: thousands of flocks in a few kernel calls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .._registration import MAX_STEPS
from ..checks import Array, whole_number
from ..rendering.display import Display
from ..simulation import observations as spaces
from ..simulation.given_start import given_start
from ..simulation.rules import Rules, refuse_unknown
from ..simulation.simulation import Simulation
from .base import RENDERING


class VFormationVectorEnv(VectorEnv[Array, Array, Array]):
    """`gym.make_vec("VFormation-v0", num_envs)`, with the arguments of `VFormationEnv`.

    It autoresets on the next step, and matches `SyncVectorEnv`: states, observations and episode
    ends exactly; rewards and costs to 1e-3 (relative, and absolute below 1). Rendering shows the
    first flock.
    """

    metadata = RENDERING | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        *,
        max_episode_steps: int | None = MAX_STEPS,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        refuse_unknown(arguments, "max_episode_steps")
        # As in `gym.make`, None is the default limit and -1 is no limit.
        limit = MAX_STEPS if max_episode_steps in (None, -1) else max_episode_steps
        self.rules = Rules.checked(max_steps=limit, **arguments)
        self._step_limit = np.inf if max_episode_steps == -1 else self.rules.max_steps
        self._simulation = Simulation(self.rules, num_envs, fast=True)
        self._display = Display(self._simulation, render_mode, self.metadata)
        self.num_envs, self.render_mode = int(num_envs), render_mode
        self.single_observation_space = spaces.flock_space(self.rules)
        self.single_action_space = spaces.action_space(self.rules.num_birds)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._rngs: list[Any] = [None] * self.num_envs
        self._ended = np.zeros(self.num_envs, bool)

    @property
    def positions(self) -> Array:
        """(flocks, birds, 2), world frame."""
        return self._simulation.positions

    @property
    def velocities(self) -> Array:
        """(flocks, birds, 2), world frame."""
        return self._simulation.velocities

    @property
    def present(self) -> Array:
        """(flocks, birds) bool: False for a bird that has left its flock."""
        return self._simulation.present

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Flock n gets `seed + n`. The option `reset_mask`, (flocks,) bool, resets only some."""
        chosen = np.ones(self.num_envs, bool)
        if isinstance(options, dict) and "reset_mask" in options:
            options = dict(options)
            chosen = self._checked_mask(options.pop("reset_mask"))
        start, seeds = given_start(self.rules, options, self.num_envs), self._seeds(seed)
        which = np.flatnonzero(chosen)
        for flock in which.tolist():
            if seeds[flock] is not None or self._rngs[flock] is None:
                self._rngs[flock], _ = seeding.np_random(seeds[flock])
        self._restart(which, start and (start[0][which], start[1][which]))
        self._ended &= ~chosen
        return self._simulation.observe(), self._infos(chosen)

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        simulation, ended = self._simulation, self._ended
        shape = (self.num_envs, 2 * self.rules.num_birds)
        rewards = simulation.step(simulation.checked_actions("actions", actions, shape))
        interrupted = False if ended[0] else self._display.advance()
        if ended.any():
            self._restart(np.flatnonzero(ended))
            rewards[ended] = 0
        terminated = simulation.success & ~ended & self.rules.terminate_on_goal
        truncated = (simulation.steps >= self._step_limit) | interrupted
        self._ended = terminated | truncated
        infos = self._infos(np.ones(self.num_envs, bool))
        return simulation.observe(), rewards, terminated, truncated, infos

    def render(self) -> Any:
        self._simulation.require_reset("render")
        frame = self._display.render()
        return None if frame is None else (frame,)

    def close_extras(self, **kwargs: Any) -> None:
        self._display.close()

    def _restart(self, which: Array, start: tuple[Array, Array] | None = None) -> None:
        self._simulation.reset([self._rngs[flock] for flock in which.tolist()], start, which)
        if 0 in which[:1]:
            self._display.begin()

    def _infos(self, valid: Array) -> dict[str, Any]:
        infos = self._simulation.infos()
        return infos | {f"_{name}": valid.copy() for name in infos}

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            first = whole_number("seed", seed, 0)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise ValueError(f"expected one seed or {self.num_envs}, got {len(seed)}")
        return [None if each is None else whole_number("seed", each, 0) for each in seed]

    def _checked_mask(self, mask: Any) -> Array:
        mask = np.asarray(mask)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise ValueError(
                f"reset_mask must be {self.num_envs} bools, got {mask.dtype} of shape {mask.shape}"
            )
        if not (self._simulation.started or mask.all()):
            raise ResetNeeded("reset every flock before using reset_mask")
        return mask
