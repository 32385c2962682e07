"""The scene of a run that was recorded."""

from typing import Any

import numpy as np

from .scene import Scene


def scene_of(run: Any) -> Scene:
    """The scene of a `Trajectory`."""
    scene = Scene(run.model, run.goal_cost)
    scene.has_terms = run.cost_function is None
    scene.arrival = run.steps if run.success and run.scores is None else None
    scene.name(run.policy, run.seed, run.scenario, run.task)
    scene.has_radio = bool(run.radio.get("message_size"))
    costs, count = np.column_stack([run.costs, run.terms]), run.steps + 1
    states = run.positions, run.velocities, run.present, costs, run.collisions
    extras = (
        (None, *run.decisions),
        run.marks or [()] * count,
        [None] * count if run.links is None else run.links,
        [None] * count if run.scores is None else [None, *run.scores[1:].tolist()],
    )
    for state in zip(*states, *extras, strict=True):
        scene.add(*state)
    return scene
