"""The points of the learning curve: the unchanged task, flown from fixed starts."""

from typing import Any

import numpy as np

from ..inference.agent import Actor
from .flocks import make_flocks, shielded
from .settings import Settings

_SEED, _MOST_RUNS, _MOST_BIRDS = 500_000, 100, 2000


def validate(settings: Settings, actor: Actor) -> dict[str, list[float]]:
    """Return each figure for each flock size."""
    figures = [_fly(settings, birds, actor) for birds in settings.problem.birds]
    return {name: [round(float(each[name]), 4) for each in figures] for name in figures[0]}


def _fly(settings: Settings, birds: int, actor: Actor) -> dict[str, Any]:
    runs = min(_MOST_RUNS, _MOST_BIRDS // birds)
    env = shielded(settings, make_flocks(settings.problem, birds, runs, seed=_SEED))
    observations: Any = env.reset()
    rows = env.num_envs // runs
    flying, collided = np.ones(runs, bool), np.zeros(runs, bool)
    last: list[dict[str, Any]] = [{}] * runs
    while flying.any():
        observations, _, dones, infos = env.step(actor.predict(observations, None, None)[0])
        for flock in np.flatnonzero(flying):
            last[flock] = infos[flock * rows]
            collided[flock] |= last[flock]["collisions"] > 0
        flying &= ~dones[::rows]
    figures = {
        "success_rate": np.mean([info["is_success"] for info in last]),
        "collision_rate": collided.mean(),
        "median_final_cost": np.median([info["cost"] for info in last]),
    }
    if "score" in last[0]:
        figures["mean_score"] = np.mean([info["score"] for info in last])
    return figures
