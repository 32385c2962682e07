"""DAgger (Ross, Gordon and Bagnell, 2011): the student flies, and the teacher corrects it."""

from typing import Any

import numpy as np
import torch

from vform_env.interface.checks import Array

from ..sb3.torch_policy import network_of
from .flocks import rows_for
from .reinforcement import make_ppo
from .sb3_learner import SB3Learner
from .settings import Settings
from .teacher import Teacher

_BATCH = 256
_MEMORY = 300_000  # steps
HANDOVER = 0.2  # of the training, over which the teacher hands over to the student
HUBER_WIDTH = 0.03  # a loss that is nearly L1 picks one of two good actions, not their mean


class Imitator(SB3Learner):
    """Trains the actor of a PPO model, so that PPO can go on from it."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, rows_for(settings, 256 if settings.problem.shared else 64))
        self.model = make_ppo(settings, self.flocks)
        rows, env = self._memory_rows(_MEMORY), self.flocks.env
        self._observations = np.zeros((rows, *(env.observation_space.shape or ())), np.float32)
        self._advice = np.zeros((rows, *(env.action_space.shape or ())), np.float32)

    def _learn(self, progress: float, rng: np.random.Generator) -> None:
        self._collect(max(0.0, 1 - progress / HANDOVER), rng)
        self._fit(rng)

    def _collect(self, teachers_share: float, rng: np.random.Generator) -> None:
        """Fly one episode of every flock, and remember the teacher's advice at each step."""
        flocks, model, student = self.flocks, self.model, network_of(self.model.policy)
        observations: Any = flocks.env.reset()
        seed = int(rng.integers(2**31))
        teachers = [Teacher(self.settings, part, seed) for part in flocks.parts]
        taught = np.concatenate(
            [
                (rng.random(part.num_flocks) < teachers_share).repeat(
                    part.num_envs // part.num_flocks
                )
                for part in flocks.parts
            ]
        )
        for _ in range(flocks.episode_steps):
            advice = np.concatenate([teacher.advise() for teacher in teachers])
            places = (model.num_timesteps + np.arange(len(advice))) % len(self._advice)
            self._observations[places], self._advice[places] = observations, advice
            model.num_timesteps += len(advice)
            actions = np.where(
                taught[:, None], advice, student.predict(observations, None, None)[0]
            )
            noise = rng.normal(0, self.settings.noise, actions.shape)
            observations, *_ = flocks.env.step(actions + noise)

    def _fit(self, rng: np.random.Generator) -> None:
        """Regress the actor on all the advice that is remembered."""
        policy, known = self.model.policy, min(self.model.num_timesteps, len(self._advice))
        self.model._update_learning_rate(policy.optimizer)
        losses = []
        for _ in range(max(1, self.settings.epochs * self.flocks.round_steps // _BATCH)):
            chosen = rng.integers(known, size=_BATCH)
            features = policy.extract_features(torch.from_numpy(self._observations[chosen]))
            actions = policy.action_net(policy.mlp_extractor.forward_actor(features))
            advice = torch.from_numpy(self._advice[chosen])
            loss = torch.nn.functional.smooth_l1_loss(actions, advice, beta=HUBER_WIDTH)
            policy.optimizer.zero_grad()
            loss.backward()
            policy.optimizer.step()
            losses.append(loss.item())
        self.model.logger.record("train/imitation_loss", np.mean(losses))

    def _memory(self) -> dict[str, Array]:
        return {"memory/observations": self._observations, "memory/advice": self._advice}
