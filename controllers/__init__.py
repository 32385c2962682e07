"""Policies for the V-formation environments. The names in `__all__` are the public interface."""

from .ampc import AMPC
from .ares import ARES
from .attackers import RandomAttacker, SearchAttacker
from .dampc import DAMPC
from .learned import Learned
from .mixed import Mixed
from .one_bird import OneBird
from .pso import PSO
from .simple import Coast, Random
from .slots import Slots

__all__ = [
    "AMPC",
    "ARES",
    "DAMPC",
    "PSO",
    "Coast",
    "Learned",
    "Mixed",
    "OneBird",
    "Random",
    "RandomAttacker",
    "SearchAttacker",
    "Slots",
]
