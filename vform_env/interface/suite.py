"""The published constants of the suite's tasks."""

from ..tasks.course import LEG, PACE
from ..tasks.migration import CRUISE, RANGE, SAVING
from ..tasks.storm import CALM, GUST_MEMORY, NOISE, WILD

__all__ = ["CALM", "CRUISE", "GUST_MEMORY", "LEG", "NOISE", "PACE", "RANGE", "SAVING", "WILD"]
