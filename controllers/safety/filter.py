"""What the central and the local filter have in common."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from vform_env.checks import Array
from vform_env.simulation.rules import Rules

from .allowance import Allowance
from .kernels.records import LIMITS


class Filtered(NamedTuple):
    """What a filter makes of a batch of flocks' actions."""

    actions: Array
    """(flocks, birds, numbers) float32: those to fly. Messages are as they came."""
    changed: Array
    """(flocks, birds) bool."""
    safe: Array
    """(flocks,) bool."""
    memory: Any
    """For the next call."""


def senses_part(rules: Rules) -> bool:
    """Whether a bird's own observation may lack some of the others."""
    return rules.observed_neighbors < rules.num_birds - 1 or rules.sensing_range < math.inf


class Filter(ABC):
    """Makes the actions of a batch of flocks safe. It keeps nothing from one call to the next."""

    def __init__(self, rules: Rules, allowance: Allowance) -> None:
        self._rules, self._complete, self.bounds = rules, allowance.complete, allowance.bounds
        limits = self.bounds._asdict() | {
            "error": allowance.start_error(rules),
            "sensing_range": rules.sensing_range,
            "sees_few": rules.observed_neighbors < rules.num_birds - 1,
            "sees_all": not senses_part(rules),
        }
        self._limits = np.array([tuple(limits[name] for name in LIMITS.names or ())], LIMITS)

    def __call__(
        self,
        observed: Array,
        actions: Array,
        commanded: Array,
        memory: Any = None,
        starts: Array | None = None,
    ) -> Filtered:
        """Filter one step.

        Args:
            observed: The observations of the flocks, or for a local filter those of their birds.
            actions: (flocks, birds, numbers), finite. For a bird that is not commanded, a guess.
            commanded: (birds,) bool.
            memory: That of the last result, or None.
            starts: (flocks,) bool: whose episode begins, if that is known.
        """
        wanted = actions[..., :2]
        if abs(wanted).max() > 1:  # the model keeps the direction of such an action
            wanted = wanted / np.maximum(abs(wanted).max(axis=-1, keepdims=True), 1)
        flown = np.array(wanted, np.float32, order="C")
        steering = flown.view(np.complex64)[..., 0]
        before, safe = steering.copy(), np.ones(len(flown), bool)
        if self._rules.model.collision_distance:
            safe, memory = self._filter(observed, steering, commanded, memory, starts)
        if actions.shape[-1] > 2:
            flown = np.concatenate([flown, actions[..., 2:].clip(-1, 1)], -1, dtype=np.float32)
        return Filtered(flown, steering != before, safe if self._complete else safe & False, memory)

    @abstractmethod
    def _filter(
        self, observed: Array, steering: Array, commanded: Array, memory: Any, starts: Array | None
    ) -> tuple[Array, Any]:
        """Change `steering`, (flocks, birds) complex64. Return who is safe, and the next memory."""
