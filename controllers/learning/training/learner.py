"""What the three algorithms share: training in rounds, and a state made of plain arrays."""

from abc import ABC, abstractmethod
from collections import defaultdict
from functools import reduce
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule, set_random_seed

from vform_env.interface.checks import Array

from .flocks import TrainingFlocks, episode_steps
from .settings import Settings

_FEWEST_ROUNDS, _FEWEST_LONG_ROUNDS = 40, 200
_MEMORY_NUMBERS = 2**23  # in the observations that a learner keeps


class Learner(ABC):
    """A Stable-Baselines3 `model`, trained one round at a time.

    A round depends only on `state()`, the seed and the steps so far. So a run that resumes from
    a checkpoint ends exactly as one that was never interrupted.
    """

    model: Any

    def __init__(self, settings: Settings, rows: int) -> None:
        self.settings = settings
        self.flocks = TrainingFlocks(settings, rows)

    def train_round(self) -> dict[str, float]:
        """Fly every flock for one episode, and learn from it. Return figures to log."""
        settings, model = self.settings, self.model
        progress = model.num_timesteps / settings.steps
        rng = np.random.default_rng([settings.seed, model.num_timesteps])
        set_random_seed(int(rng.integers(2**32)))
        model.action_space.seed(int(rng.integers(2**32)))
        self.flocks.begin_round(int(rng.integers(2**40, 2**62)), progress)
        model.set_env(self.flocks.env, force_reset=True)
        model.set_logger(Logger(None, []))
        model.lr_schedule = ConstantSchedule(settings.learning_rate * (1 - 0.97 * progress))
        try:
            self._learn(progress, rng)
        finally:  # torch's own complaint about NaN is a page of numbers
            if not all(tensor.isfinite().all() for tensor in self._tensors().values()):
                raise RuntimeError("the training has diverged: try a lower learning rate")
        logged = model.logger.name_to_value
        return {name: float(value) for name, value in logged.items() if name.startswith("train/")}

    def state(self) -> dict[str, Array]:
        """Everything that the next round depends on."""
        arrays = {name: tensor.detach().numpy() for name, tensor in self._tensors().items()}
        for name, optimizer in self._optimizers().items():
            for index, moments in optimizer.state_dict()["state"].items():
                arrays |= {f"{name}/{index}/{key}": moments[key].numpy() for key in moments}
        return arrays | self._memory()

    def restore(self, arrays: dict[str, Array], steps: int) -> None:
        """Go on from a `state()` after `steps` steps."""
        self.model.num_timesteps = steps
        for name, array in arrays.items():
            if not (abs(array) < 1e30).all():
                raise ValueError(f"{name} holds NaN, or a number that is far too large")
        targets = {name: tensor.detach().numpy() for name, tensor in self._tensors().items()}
        for name, target in (targets | self._memory()).items():
            if arrays[name].shape != target.shape:
                raise ValueError(f"{name} must have shape {target.shape}, got {arrays[name].shape}")
            target[...] = arrays[name]
        for name, optimizer in self._optimizers().items():
            moments: dict[int, dict[str, Any]] = defaultdict(dict)
            for index, parameter in enumerate(optimizer.param_groups[0]["params"]):
                if f"{name}/{index}/step" in arrays:
                    for key in ("step", "exp_avg", "exp_avg_sq"):
                        moment = arrays[f"{name}/{index}/{key}"].astype(np.float32)
                        shape = () if key == "step" else parameter.shape
                        moments[index][key] = torch.tensor(moment.reshape(shape))
            optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})

    @abstractmethod
    def _learn(self, progress: float, rng: np.random.Generator) -> None:
        """One round. `progress` runs from 0 to 1 over the training."""

    def _memory(self) -> dict[str, Array]:
        """The arrays of experience that are kept between rounds; `restore` writes into them."""
        return {}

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


def rows_for(settings: Settings, most: int) -> int:
    """How many rows to fly at once: fewer than `most` if the training would have too few rounds."""
    rounds = _FEWEST_ROUNDS if settings.problem.is_undisturbed_v else _FEWEST_LONG_ROUNDS
    return min(most, settings.steps // (episode_steps(settings.problem) * rounds))
