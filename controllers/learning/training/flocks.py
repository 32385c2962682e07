"""Where an agent trains, and where it is tested as it goes."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from vform_env._registration import MAX_STEPS
from vform_env.envs.sb3 import FlockVecEnv

from ..inference.agent import Actor
from ..sb3.curriculum import Curriculum
from ..sb3.environments import Joined
from ..sb3.shaping import ShapedReward
from .settings import Settings

_VALIDATION_SEED, _VALIDATION_RUNS = 500_000, 100
_OPENING_STEPS = 2
_CURRICULUM_SHARE = 0.4  # of the training, after which the starts are the task's own


def make_flocks(settings: Settings, birds: int, count: int, **arguments: Any) -> FlockVecEnv:
    """Flocks of one size, with the spaces that all sizes of these settings share."""
    return FlockVecEnv(
        count,
        shared=settings.shared,
        num_birds=birds,
        neighbors=(settings.neighbors or settings.birds[-1] - 1) if settings.shared else None,
        model=settings.model,
        goal_cost=settings.goal_cost,
        **arguments,
    )


class TrainingFlocks:
    """The training environment: about `rows` rows, in equally many flocks of each size.

    A round is one episode of every flock. It is shorter than the task's, and goes on past the
    goal, so that the agent learns to hold the V too. With `openings`, half of the flocks instead
    start anew every second step.
    """

    def __init__(self, settings: Settings, rows: int) -> None:
        self.episode_steps = episode_steps(settings)
        count = max(1, rows // (sum(settings.birds) if settings.shared else 1))
        groups = [(count, self.episode_steps)]
        if settings.openings:
            groups = [(max(1, count // 2), steps) for steps in (self.episode_steps, _OPENING_STEPS)]
        self.parts = [
            make_flocks(
                settings,
                birds,
                flocks,
                max_episode_steps=steps,
                terminate_on_goal=False,
                reward="log",
                collision_penalty=settings.collision_penalty,
            )
            for flocks, steps in groups
            for birds in settings.birds
        ]
        self._curricula = [Curriculum(part) for part in self.parts if settings.curriculum]
        parts: list[VecEnv] = [*(self._curricula or self.parts)]
        if settings.shaping and settings.algo != "imitation":
            penalty = settings.collision_penalty
            parts = [ShapedReward(part, collision_penalty=penalty) for part in parts]
        self.env = Joined(parts)
        self.round_steps = self.episode_steps * self.env.num_envs

    def begin_round(self, seed: int, progress: float) -> None:
        """Choose the next starts. `progress` runs from 0 to 1 over the training."""
        self.env.seed(seed)
        for curriculum in self._curricula:
            curriculum.difficulty = min(1.0, 0.1 + progress / _CURRICULUM_SHARE)


def episode_steps(settings: Settings) -> int:
    """The length of a training episode."""
    return min(settings.birds[-1] + 9, MAX_STEPS)


def validate(settings: Settings, actor: Actor) -> dict[str, list[float]]:
    """Fly the unchanged task from fixed starts. Return each figure for each flock size."""
    figures = [_fly(settings, birds, actor) for birds in settings.birds]
    return {name: [round(each[name], 4) for each in figures] for name in figures[0]}


def _fly(settings: Settings, birds: int, actor: Actor) -> dict[str, float]:
    runs = min(_VALIDATION_RUNS, 2000 // birds)
    env = make_flocks(settings, birds, runs, seed=_VALIDATION_SEED)
    observations: Any = env.reset()
    rows = env.num_envs // runs
    flying, succeeded, collided = np.ones(runs, bool), np.zeros(runs, bool), np.zeros(runs, bool)
    costs = np.zeros(runs)
    while flying.any():
        observations, _, dones, infos = env.step(actor.predict(observations, None, None)[0])
        for flock in np.flatnonzero(flying):
            info = infos[flock * rows]
            succeeded[flock], costs[flock] = info["is_success"], info["cost"]
            collided[flock] |= info["collisions"] > 0
        flying &= ~dones[::rows]
    return {
        "success_rate": float(succeeded.mean()),
        "collision_rate": float(collided.mean()),
        "median_final_cost": float(np.median(costs)),
    }
