"""Flocks of several sizes as one `VecEnv`, and the way to the flocks under a wrapper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from vform_env.interface.checks import Array
from vform_env.interface.sb3 import FlockVecEnv


def flocks_under(venv: Any) -> FlockVecEnv:
    """The `FlockVecEnv` that `venv` is, or wraps."""
    flocks = getattr(venv, "unwrapped", None)
    if not isinstance(flocks, FlockVecEnv):
        raise ValueError(f"expected a FlockVecEnv, which may be wrapped, got {venv!r}")
    return flocks


class Joined(VecEnvWrapper):
    """The rows of several environments with the same spaces, one environment after the other."""

    def __init__(self, parts: Sequence[VecEnv]) -> None:
        super().__init__(parts[0])
        self.parts = parts
        self.num_envs = sum(part.num_envs for part in parts)
        self._cuts = np.cumsum([part.num_envs for part in parts])[:-1]

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        seeds: list[int | None] = []
        for part in self.parts:
            seeds += part.seed(None if seed is None else seed + len(seeds))
        return seeds

    def reset(self) -> Array:
        return np.concatenate([part.reset() for part in self.parts])

    def step_async(self, actions: Array) -> None:
        for part, its_actions in zip(self.parts, np.split(actions, self._cuts), strict=True):
            part.step_async(its_actions)

    def step_wait(self) -> Any:
        *arrays, infos = zip(*(part.step_wait() for part in self.parts), strict=True)
        return *map(np.concatenate, arrays), [info for part in infos for info in part]
