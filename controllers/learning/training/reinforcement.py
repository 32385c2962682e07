"""Reinforcement learning: Stable-Baselines3's PPO and SAC, set up for flocks."""

import math
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback

from vform_env.interface.checks import Array

from ..sb3.torch_policy import actor_layers, policy_arguments
from .flocks import TrainingFlocks, rows_for
from .sb3_learner import SB3Learner
from .settings import Settings

_DISCOUNT = 0.9
_MINIBATCHES, _SMALLEST_MINIBATCH = 12, 64
_FINAL_NOISE = 0.25  # of the first
_CRITIC_ALONE = 0.02  # of a fine-tuning: a fresh critic's advice would spoil a good actor


def make_ppo(settings: Settings, flocks: TrainingFlocks) -> PPO:
    """An untrained PPO model."""
    arguments = policy_arguments(settings.fit, settings.hidden)
    most = max(1, min(_MINIBATCHES, flocks.round_steps // _SMALLEST_MINIBATCH))
    batches = next(n for n in range(most, 0, -1) if flocks.round_steps % n == 0)
    return PPO(
        "MlpPolicy",
        flocks.env,
        learning_rate=settings.learning_rate,
        n_steps=flocks.episode_steps,
        batch_size=flocks.round_steps // batches,
        n_epochs=settings.epochs,
        gamma=_DISCOUNT,
        gae_lambda=0.8,
        policy_kwargs=arguments | {"log_std_init": math.log(settings.noise)},
        seed=settings.seed,
        device="cpu",
    )


class PPOLearner(SB3Learner):
    """PPO. The exploration noise shrinks on a schedule, since a V must be flown precisely."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, rows_for(settings, 640 if settings.problem.shared else 256))
        self.model = make_ppo(settings, self.flocks)

    def _learn(self, progress: float, rng: np.random.Generator) -> None:
        policy = self.model.policy
        policy.log_std.data[:] = math.log(self.settings.noise * _FINAL_NOISE**progress)
        for layer in actor_layers(policy):
            layer.requires_grad_(not (self.settings.init and progress < _CRITIC_ALONE))
        self.model.learn(self.flocks.round_steps, _TimeOuts(), reset_num_timesteps=False)
        self.model.logger.record("train/mean_reward", self.model.rollout_buffer.rewards[:-1].mean())


class _TimeOuts(BaseCallback):
    """Credit timed-out rows with their final value, as PPO would, but in one call for all."""

    def _on_step(self) -> bool:
        ended, infos = np.flatnonzero(self.locals["dones"]).tolist(), self.locals["infos"]
        if rows := [row for row in ended if infos[row]["TimeLimit.truncated"]]:
            finals = np.array([infos[row].pop("terminal_observation") for row in rows])
            model: Any = self.model
            with torch.no_grad():
                values = model.policy.predict_values(torch.from_numpy(finals))
            self.locals["rewards"][rows] += model.gamma * values.numpy()[:, 0]
        return True


class SACLearner(SB3Learner):
    """SAC."""

    _ROWS, _BATCH = 32, 256
    _MEMORY = 30_000  # steps; older ones tell of flockmates that no longer fly that way

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, self._ROWS)
        env = self.flocks.env
        self.model = SAC(
            "MlpPolicy",
            env,
            learning_rate=settings.learning_rate,
            buffer_size=self._memory_rows(self._MEMORY),
            learning_starts=min(self.flocks.round_steps, settings.steps // 2),
            batch_size=self._BATCH,
            gamma=_DISCOUNT,
            tau=0.02,
            gradient_steps=max(1, settings.epochs * env.num_envs // self._BATCH),
            ent_coef="auto_0.003",
            target_entropy=-0.5 * math.prod(env.action_space.shape or ()),
            policy_kwargs=policy_arguments(settings.fit, settings.hidden),
            seed=settings.seed,
            device="cpu",
        )

    def restore(self, arrays: dict[str, Array], steps: int) -> None:
        super().restore(arrays, steps)
        buffer = self.model.replay_buffer
        laps, buffer.pos = divmod(steps // buffer.n_envs, buffer.buffer_size)
        buffer.full = laps > 0

    def _learn(self, progress: float, rng: np.random.Generator) -> None:
        self.model.learn(self.flocks.round_steps, log_interval=None, reset_num_timesteps=False)

    def _memory(self) -> dict[str, Array]:
        names = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")
        return {f"memory/{name}": getattr(self.model.replay_buffer, name) for name in names}
