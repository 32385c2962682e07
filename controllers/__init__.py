"""Policies for the V-formation environments. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import Any

from .ampc import AMPC
from .ares import ARES
from .attackers import RandomAttacker, SearchAttacker
from .dampc import DAMPC
from .heuristic import Heuristic
from .learned import Learned
from .learning.extra import require_rl
from .local_policy import LocalPolicy
from .local_slots import LocalSlots
from .mixed import Mixed
from .one_bird import OneBird
from .per_bird import PerBird
from .policy import Policy
from .pso import PSO
from .safety.wrappers import ShieldEnv, ShieldParallelEnv
from .shield import Shield
from .simple import Coast, Random
from .slots import Slots
from .wrapper import PolicyWrapper

__all__ = [
    "AMPC",
    "ARES",
    "DAMPC",
    "PSO",
    "Coast",
    "Heuristic",
    "Learned",
    "LocalPolicy",
    "LocalSlots",
    "Mixed",
    "OneBird",
    "PerBird",
    "Policy",
    "PolicyWrapper",
    "Random",
    "RandomAttacker",
    "SearchAttacker",
    "Shield",
    "ShieldEnv",
    "ShieldParallelEnv",
    "Slots",
]


def __getattr__(name: str) -> Any:
    """`ShieldVecEnv` needs Stable-Baselines3, so it is loaded only when it is asked for."""
    if name != "ShieldVecEnv":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_rl(name)
    return import_module(".safety.vec_env", __name__).ShieldVecEnv
