"""Figures for a paper. Each function returns a matplotlib Figure, and none touches pyplot."""

from .curves import Curve, success
from .history import cost
from .maps import field, path
from .profiles import profiles
from .rounds import consensus
from .snapshot import flock
from .style import SUFFIXES, save

__all__ = [
    "SUFFIXES",
    "Curve",
    "consensus",
    "cost",
    "field",
    "flock",
    "path",
    "profiles",
    "save",
    "success",
]
