"""A PettingZoo environment whose infos all have the same keys."""

from typing import Any

from pettingzoo import ParallelEnv
from pettingzoo.utils.wrappers import BaseParallelWrapper

from ..checks import Array

_Infos = dict[str, dict[str, Any]]


class FixedInfo(BaseParallelWrapper):
    """Gives every info the keys of a reset's and `score`, which is 0 where there is none.

    TorchRL and BenchMARL lay their tensors out by the first reset, and fail at any later key. The
    bare environment cannot oblige: SuperSuit would lay those keys over an episode's last info.

    Args:
        env: `vform_env.parallel_env(...)`.
    """

    def __init__(self, env: ParallelEnv[str, Array, Array]) -> None:
        if not isinstance(env, ParallelEnv):
            raise ValueError(f"FixedInfo wraps vform_env.parallel_env(), got {env!r}")
        super().__init__(env)
        self._first: dict[str, Any] = {}

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, _Infos]:
        observations, infos = self.env.reset(seed=seed, options=options)
        self._first = {"score": 0.0} | next(iter(infos.values()))
        return observations, self._fixed(infos)

    def step(self, actions: dict[str, Array]) -> tuple[Any, Any, Any, Any, _Infos]:
        observations, rewards, terminations, truncations, infos = self.env.step(actions)
        return observations, rewards, terminations, truncations, self._fixed(infos)

    def _fixed(self, infos: _Infos) -> _Infos:
        return {
            agent: {key: info.get(key, first) for key, first in self._first.items()}
            for agent, info in infos.items()
        }
