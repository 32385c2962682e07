"""An agent: a trained actor, the flocks that it fits, and the record of its training."""

import math
from dataclasses import dataclass, fields
from typing import Any, Protocol

from vform_env.checks import Array
from vform_env.model.flock_model import FlockModel
from vform_env.simulation.rules import Rules

from .network import Normalization


class Actor(Protocol):
    def predict(self, observations: Array, state: Any, starts: Array | None) -> tuple[Array, Any]:
        """Return the actions for float32 observations (rows, size), and the next state."""


def describe(model: FlockModel) -> dict[str, Any]:
    """A model as JSON values: its constants, and the name of its cost function."""
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    return values | {"cost_function": getattr(model.cost_function, "__name__", None)}


@dataclass(frozen=True)
class Fit:
    """The flocks that an agent was trained for."""

    shared: bool
    """Whether it flies one bird from that bird's observation, or the flock from the flock's."""
    fewest_birds: int
    most_birds: int
    neighbors: int | None
    """How many birds a bird observes; None for all."""
    model: dict[str, Any] | None
    """As `describe` gives it; None if it is not known."""

    def check(self, rules: Rules, name: str, *, any_size: bool = False) -> None:
        """Refuse another flock size or model."""
        low, high, birds = self.fewest_birds, self.most_birds, rules.num_birds
        if not (low <= birds <= high or (self.shared and any_size)):
            sizes = f"{low}" if low == high else f"{low} to {high}"
            hint = ", or let it try with any_size=True" if self.shared else ""
            raise ValueError(
                f"{name} is for flocks of {sizes} birds, but this one has {birds}: train an agent "
                f"with `vform train --birds {birds}`{hint}"
            )
        ours = describe(rules.model)
        differences = [
            f"{key}={value!r:.40} (here {ours.get(key)!r})"
            for key, value in (self.model or {}).items()
            if not _same(value, ours.get(key))
        ]
        if differences:
            raise ValueError(f"{name} was trained on another model: {', '.join(differences)}")


@dataclass(frozen=True)
class Agent:
    """What a weights file or a Stable-Baselines3 model holds."""

    actor: Actor
    fit: Fit
    record: dict[str, Any]
    normalization: Normalization | None = None


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9)
    return bool(one == other)
