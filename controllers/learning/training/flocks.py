"""The flocks on which an agent trains."""

from typing import Any

from stable_baselines3.common.vec_env import VecEnv

from vform_env.interface.sb3 import FlockVecEnv

from ...safety.vec_env import ShieldVecEnv
from ..sb3.curriculum import Curriculum
from ..sb3.environments import Joined
from ..sb3.shaping import ShapedReward
from .problem import Problem
from .settings import Settings

_OPENING_STEPS = 2
_CURRICULUM_SHARE = 0.4  # of the training, after which the starts are the task's own


def make_flocks(problem: Problem, birds: int, count: int, **arguments: Any) -> FlockVecEnv:
    """Flocks of one size, with the spaces that all sizes of the problem share."""
    return FlockVecEnv(count, shared=problem.shared, **problem.arguments(birds), **arguments)


def shielded(settings: Settings, flocks: FlockVecEnv) -> VecEnv:
    """The flocks behind the shield, if the settings ask for one."""
    return ShieldVecEnv(flocks) if settings.shield else flocks


class TrainingFlocks:
    """The training environment: about `rows` rows, in equally many flocks of each size.

    A round lasts `episode_steps`. Unless the task has a reward of its own, an episode goes on past
    the goal, so that the agent learns to hold the V too. With `openings`, half of the flocks
    instead start anew every second step.
    """

    def __init__(self, settings: Settings, rows: int) -> None:
        problem, penalty = settings.problem, settings.collision_penalty
        self.episode_steps = episode_steps(problem)
        count = max(1, rows // (sum(problem.birds) if problem.shared else 1))
        groups = [(count, self.episode_steps)]
        if settings.openings:
            groups = [(max(1, count // 2), steps) for steps in (self.episode_steps, _OPENING_STEPS)]
        arguments: dict[str, Any] = {"collision_penalty": penalty}
        if not problem.has_own_reward:
            arguments |= {"terminate_on_goal": False, "reward": "log"}
        self.parts = [
            make_flocks(problem, birds, flocks, max_episode_steps=steps, **arguments)
            for flocks, steps in groups
            for birds in problem.birds
        ]
        parts = [shielded(settings, part) for part in self.parts]
        self._curricula = [Curriculum(part) for part in parts if settings.curriculum]
        parts = [*(self._curricula or parts)]
        if settings.shaping and settings.algo != "imitation":
            parts = [ShapedReward(part, collision_penalty=penalty) for part in parts]
        self.env = Joined(parts)
        self.round_steps = self.episode_steps * self.env.num_envs

    def begin_round(self, seed: int, progress: float) -> None:
        """Choose the next starts. `progress` runs from 0 to 1 over the training."""
        self.env.seed(seed)
        for curriculum in self._curricula:
            curriculum.difficulty = min(1.0, 0.1 + progress / _CURRICULUM_SHARE)


def episode_steps(problem: Problem) -> int:
    """The step limit of a training episode. An undisturbed V needs less than its own."""
    limit = problem.rules.max_steps
    return min(problem.birds[-1] + 9, limit) if problem.is_undisturbed_v else limit
