"""The environment ids. Nothing here loads a task, so that `import vform_env` needs no numba."""

from typing import Any

import gymnasium
import pettingzoo

MAX_STEPS = 60

V_FORMATION = "VFormation-v0"
ENTRY_POINTS = {
    "entry_point": "vform_env.envs.single_agent:VFormationEnv",
    "vector_entry_point": "vform_env.envs.vector:VFormationVectorEnv",
}

SUITE = {
    "VFormationScattered-v0": ("scattered:Scattered", 40),
    "VFormationFixedWing-v0": ("fixed_wing:FixedWing", 50),
    "VFormationStorm-v0": ("storm:Storm", 100),
    "VFormationLocal-v0": ("local:Local", 60),
    "VFormationCourse-v0": ("course:Course", 120),
    "VFormationMigration-v0": ("migration:Migration", 200),
}
"""The benchmark's tasks: each one's class in `tasks`, and its step limit."""


def register_shipped() -> None:
    """Enter our environments in Gymnasium's and PettingZoo's registries."""
    register_id(V_FORMATION, MAX_STEPS)
    for name, (_, max_steps) in SUITE.items():
        register_id(name, max_steps, task=name)
    gymnasium.register(
        "VFormationAttack-v0",
        entry_point="vform_env.envs.attack:VFormationAttackEnv",
        max_episode_steps=MAX_STEPS,
    )


def register_id(name: str, max_steps: int, **arguments: Any) -> None:
    """Enter one id in every form."""
    points: dict[str, Any] = ENTRY_POINTS
    gymnasium.register(name, max_episode_steps=max_steps, kwargs=arguments, **points)
    if hasattr(pettingzoo, "register"):  # since PettingZoo 1.27
        pettingzoo.register("aec", name, "vform_env.envs.multi_agent:env", kwargs=arguments)
        parallel = "vform_env.envs.multi_agent:parallel_env"
        pettingzoo.register("parallel", name, parallel, kwargs=arguments)
