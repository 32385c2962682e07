"""Where each flock of a batch stands in its disturbance."""

from typing import Any

import numpy as np

from ..checks import Array
from .disturbances import Disturbance, Upset


class ScenarioState:
    """The random numbers and clocks of a disturbance, for each flock."""

    def __init__(self, disturbance: Disturbance, flocks: int, birds: int) -> None:
        self.disturbance = disturbance
        self.elapsed = np.full(flocks, -1)
        """Steps since the disturbance began; -1 while it waits for the flock to form."""
        self.noise = np.zeros((2, flocks, birds, 2))
        """What is added to the observed positions and velocities."""
        self._rngs: list[Any] = [None] * flocks
        self._prepared: list[Any] = [None] * flocks

    def begin(self, flock: int, key: int) -> None:
        """Start an episode."""
        rng = self._rngs[flock] = np.random.default_rng(key)
        self._prepared[flock] = self.disturbance._prepare(self.noise.shape[2], rng)
        self.elapsed[flock] = -1 if self.disturbance.duration else 0
        self._draw_noise(flock)

    def notice(self, formed: Array) -> None:
        """Arm the disturbance for the flocks that have just `formed`, (flocks,) bool."""
        self.elapsed[formed & (self.elapsed < 0)] = 0

    def strike(self, actions: Array, pushes: Array, present: Array) -> None:
        """Disturb one step of every flock, by changing these arrays, (flocks, birds, ...)."""
        duration = self.disturbance.duration
        for flock in np.flatnonzero(self.elapsed >= 0):
            if not duration or self.elapsed[flock] < duration:
                upset = Upset(actions[flock], pushes[flock], present[flock])
                self.disturbance._strike(upset, self._prepared[flock], self._rngs[flock])
            self.elapsed[flock] += 1
            self._draw_noise(flock)

    @property
    def recovery_steps(self) -> Array:
        """(flocks,): steps since the disturbance ended; negative until it has."""
        return self.elapsed - self.disturbance.duration

    def _draw_noise(self, flock: Any) -> None:
        if size := self.disturbance._observation_noise:
            self.noise[:, flock] = self._rngs[flock].normal(0, size, self.noise[:, flock].shape)
