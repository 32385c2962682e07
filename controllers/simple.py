"""The two policies that do not try: the floor of any comparison."""

from typing import Any

import numpy as np

from vform_env.interface.checks import Array
from vform_env.interface.observations import FlockObservation

from .policy import Policy


class Coast(Policy):
    """No bird accelerates."""

    def decide(
        self, observed: FlockObservation, state: Any, starts: Array | None
    ) -> tuple[Array, Any]:
        flocks = observed.birds
        return np.zeros((*flocks.shape[:2], 2)), None


class Random(Policy):
    """Every action is uniform in its box."""

    def decide(
        self, observed: FlockObservation, state: Any, starts: Array | None
    ) -> tuple[Array, Any]:
        flocks = observed.birds
        return self.rng.uniform(-1, 1, (*flocks.shape[:2], 2)), None
