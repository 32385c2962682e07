"""The paper's task."""

from .._registration import V_FORMATION
from ..simulation.task import FlockTask


class VFormation(FlockTask):
    """Bring 7 birds from a random start into a V within 60 steps. The reward is −J."""

    id = V_FORMATION
