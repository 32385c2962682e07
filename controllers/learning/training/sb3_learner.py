"""The base of the learners that train a Stable-Baselines3 model."""

from abc import abstractmethod
from functools import reduce
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule, set_random_seed

from ..inference.network import Network
from ..sb3.torch_policy import network_of, set_actor
from .flocks import TrainingFlocks
from .learner import Learner
from .settings import Settings

_MEMORY_NUMBERS = 2**23  # in the observations that a learner keeps


class SB3Learner(Learner):
    """Trains `model` on about so many `rows` at once."""

    def __init__(self, settings: Settings, rows: int) -> None:
        super().__init__(settings)
        self.flocks = TrainingFlocks(settings, rows)

    @property
    def steps(self) -> int:
        return int(self.model.num_timesteps)

    @steps.setter
    def steps(self, value: int) -> None:
        self.model.num_timesteps = value

    def network(self) -> Network:
        return network_of(self.model.policy)

    def set_network(self, network: Any) -> None:
        set_actor(self.model.policy, network)

    def _round(self, progress: float, rate: float, rng: np.random.Generator) -> dict[str, float]:
        model = self.model
        set_random_seed(int(rng.integers(2**32)))
        model.action_space.seed(int(rng.integers(2**32)))
        self.flocks.begin_round(int(rng.integers(2**40, 2**62)), progress)
        model.set_env(self.flocks.env, force_reset=True)
        model.set_logger(Logger(None, []))
        model.lr_schedule = ConstantSchedule(rate)
        self._learn(progress, rng)
        logged = model.logger.name_to_value
        return {name: float(value) for name, value in logged.items() if name.startswith("train/")}

    @abstractmethod
    def _learn(self, progress: float, rng: np.random.Generator) -> None:
        """One round, with the model and its flocks ready."""

    def _memory_rows(self, wanted: int) -> int:
        """How many steps of experience to keep: those `wanted`, if they fit."""
        (size,) = self.flocks.env.observation_space.shape or ()
        return max(min(wanted, _MEMORY_NUMBERS // size), self.flocks.round_steps)

    def _tensors(self) -> dict[str, torch.Tensor]:
        _, loose = self.model._get_torch_save_params()
        return self.model.policy.state_dict() | {name: getattr(self.model, name) for name in loose}

    def _optimizers(self) -> dict[str, Any]:
        names = [name for name in self.model._get_torch_save_params()[0] if name != "policy"]
        return {name: reduce(getattr, name.split("."), self.model) for name in names}
