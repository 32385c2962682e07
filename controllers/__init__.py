"""Policies for the V-formation environments. The names in `__all__` are the public interface."""

from .ampc import AMPC
from .ares import ARES
from .attackers import RandomAttacker, SearchAttacker
from .dampc import DAMPC
from .learned import Learned
from .local_policy import LocalPolicy
from .local_slots import LocalSlots
from .mixed import Mixed
from .one_bird import OneBird
from .per_bird import PerBird
from .policy import Policy
from .pso import PSO
from .simple import Coast, Random
from .slots import Slots
from .wrapper import PolicyWrapper

__all__ = [
    "AMPC",
    "ARES",
    "DAMPC",
    "PSO",
    "Coast",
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
    "Slots",
]
