"""The filter that sees whole flocks, and changes all their birds' actions together."""

import math
from typing import Any, NamedTuple

import numpy as np

from vform_env.checks import Array
from vform_env.simulation.rules import Rules
from vform_env.vectors import as_pairs

from .allowance import Allowance
from .kernels import records
from .kernels.central import filter_flocks

LONGEST_WAY = 256
"""The most steps that a way out may take."""

_CONSTRAINTS_A_BIRD = 24


class Memory(NamedTuple):
    """What the central filter keeps for a batch of flocks. A later call never changes it."""

    flocks: Array
    birds: Array
    ways: Array
    """(flocks, steps, birds) complex64: the actions of the stored ways out."""
    pending: Array
    """(flocks, delay, birds) complex64: actions that are sent and have not yet acted."""


class CentralFilter:
    """Makes the actions of a batch of flocks safe."""

    def __init__(self, rules: Rules, allowance: Allowance) -> None:
        self._model, self._allowance, bounds = rules.model, allowance, allowance.bounds
        limits = bounds.drift, bounds.noise, allowance.start_error(rules), bounds.failures
        self._limits = np.array([(*limits, not bounds.delay)], records.LIMITS)
        # Time to go from one speed limit to the other, and to turn round.
        span = math.log(self._model.max_speed / self._model.min_speed) + math.pi
        self._steps = min(int(span / self._model.acceleration_ratio) + 8, LONGEST_WAY)

    def __call__(
        self, birds: Array, actions: Array, commanded: Array, memory: Any, starts: Array | None
    ) -> tuple[Array, Array, Memory]:
        """Return the actions to fly, whether each flock is safe, and the next memory.

        Args:
            birds: (flocks, birds, 4): x, y, vx, vy, in any frame.
            actions: (flocks, birds, 2) float32. For a bird that is not commanded, a guess.
            commanded: (birds,) bool.
            memory: What the last call returned, or None.
            starts: (flocks,) bool: whose episode begins, if that is known.
        """
        count, size = birds.shape[:2]
        memory = self._carried(memory, count, size, starts)
        flown, safe = np.array(actions, np.float32, order="C"), np.ones(count, bool)
        if not self._model.collision_distance:
            return flown, safe, memory
        if memory.pending.size:
            birds = self._after_pending(birds, memory.pending)
        steering, steps = flown.view(np.complex64)[..., 0], self._steps
        space = (
            np.empty(1, records.FLOCK),
            np.empty(size, records.BIRD),
            np.empty((size + 1, steps), complex),
            np.empty((size, steps), complex),
            np.empty((size, 2, steps), complex),
            np.empty(_CONSTRAINTS_A_BIRD * size, records.CONSTRAINT),
            np.empty(size, int),
            np.empty(size, bool),
        )
        observed = np.array(birds, np.float64, order="C").view(complex)
        constants, limits = self._model.constants, self._limits[0]
        filter_flocks(constants, limits, observed, commanded, steering, safe, memory[:3], space)
        if memory.pending.size:
            memory.pending[:] = np.concatenate([memory.pending[:, 1:], steering[:, None]], axis=1)
        return flown, safe & self._allowance.complete, memory

    def _carried(self, memory: Any, count: int, size: int, starts: Array | None) -> Memory:
        """A copy of the memory, which is blank for the flocks that start."""
        if memory is None or memory.birds.shape != (count, size):
            return Memory(
                np.zeros(count, records.KNOWN_FLOCK),
                np.zeros((count, size), records.KNOWN_BIRD),
                np.zeros((count, self._steps, size), np.complex64),
                np.zeros((count, self._allowance.bounds.delay, size), np.complex64),
            )
        memory = Memory(*(part.copy() for part in memory))
        if starts is not None and starts.any():
            memory.birds["velocity"][starts] = memory.pending[starts] = 0
        return memory

    def _after_pending(self, birds: Array, pending: Array) -> Array:
        """Where the birds should be when the actions that are on their way have acted."""
        present = birds[..., 2:].any(axis=-1, keepdims=True)
        x, v = birds[..., :2], np.where(present, birds[..., 2:], 1)
        for step in range(pending.shape[1]):
            x, v, _ = self._model.step(x, v, as_pairs(pending[:, step]))
        return np.concatenate([x, v], axis=-1) * present
