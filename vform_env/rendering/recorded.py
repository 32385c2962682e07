"""The scene of a run that was recorded."""

from typing import Any

import numpy as np

from .scene import Scene


def scene_of(run: Any) -> Scene:
    """The scene of a `Trajectory`."""
    scene = Scene(run.model, run.goal_cost)
    scene.has_terms = run.cost_function is None
    scene.arrival = run.steps if run.success else None
    scene.name(run.policy, run.seed, run.scenario)
    scores = np.column_stack([run.costs, run.terms])
    states = run.positions, run.velocities, run.present, scores, run.collisions
    for state in zip(*states, (None, *run.decisions), strict=True):
        scene.add(*state)
    return scene
