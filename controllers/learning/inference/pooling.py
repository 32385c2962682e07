"""The pooling network: one small network for each near neighbour, a sum, and a perceptron."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from vform_env import FlockModel
from vform_env.interface.checks import Array

from .agent import Actor, Fit
from .view import OWN_SIZE, PAIR_SIZE, View, actions_of, headings_after, view_of

Layers = Mapping[str, tuple[Any, Any]]
"""By name: weights (inputs, outputs) and biases (outputs,), as arrays or as torch's tensors."""


def layer_shapes(hidden: tuple[int, ...], features: int) -> dict[str, tuple[int, int]]:
    """Each layer's inputs and outputs. A task's features come last in `own` and `skip`."""
    pair, own = max(hidden[0] // 4, 2), OWN_SIZE + features
    shapes = {"pair_0": (PAIR_SIZE, pair), "pair_1": (pair, pair), "push": (3 * pair, 2)}
    shapes |= {"pooled": (3 * pair, hidden[0]), "own": (own, hidden[0]), "skip": (own, 2)}
    shapes |= {f"hidden_{n}": shape for n, shape in enumerate(pairwise(hidden))}
    return shapes | {"output": (hidden[-1], 2)}


def _linear(values: Array, weights: Array, biases: Array) -> Array:
    return values @ weights + biases


def _relu(values: Array) -> Array:
    return np.maximum(values, 0, out=values)


def wishes(layers: Layers, own: Any, pairs: Any, linear: Any = _linear, relu: Any = _relu) -> Any:
    """Return (rows, 2) for a `View`'s inputs. Training passes torch's `linear` and `relu`."""
    rows, nearest, _ = pairs.shape
    each = relu(linear(pairs.reshape(rows * nearest, -1), *layers["pair_0"]))
    each = relu(linear(each, *layers["pair_1"]))
    # Three sums over the neighbours: plain, and weighted by each coordinate of their direction.
    pooled = (pairs[..., :3].swapaxes(1, 2) @ each.reshape(rows, nearest, -1)).reshape(rows, -1)
    values = relu(linear(own, *layers["own"]) + linear(pooled / nearest, *layers["pooled"]))
    for name in filter(lambda name: name.startswith("hidden"), layers):
        values = relu(linear(values, *layers[name]))
    direct = linear(own, *layers["skip"]) + linear(pooled, *layers["push"])
    return direct + linear(values, *layers["output"])


@dataclass(frozen=True)
class Pooling:
    """A trained pooling network. `Steering` flies it."""

    layers: Layers

    @property
    def hidden(self) -> tuple[int, ...]:
        """The widths of the perceptron."""
        names = ["own", *(name for name in self.layers if name.startswith("hidden"))]
        return tuple(len(self.layers[name][1]) for name in names)

    def __call__(self, view: View) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):  # the caller checks the actions
            return np.asarray(wishes(self.layers, view.own, view.pairs))


class SteeringState(NamedTuple):
    """What `Steering` keeps of a step, with a row for each bird."""

    memory: Array
    velocity: Array


@dataclass(frozen=True)
class Steering:
    """The actor that flies, under one model, any function from a view to wishes."""

    wish: Callable[[View], Array]
    model: FlockModel
    radio: bool
    features: int

    @classmethod
    def of(cls, wish: Callable[[View], Array], model: FlockModel, fit: Fit) -> "Steering":
        """For observations that `as_trained` has cut to `fit`."""
        return cls(wish, model, fit.message_size > 0, fit.task_features)

    def predict(self, observations: Array, state: Any, starts: Array | None) -> tuple[Array, Any]:
        view, state = self.look(observations, state, starts)
        return self.act(view, self.wish(view)), state

    def look(self, observations: Array, state: Any, starts: Array | None) -> tuple[View, Any]:
        """Return the view for float32 observations (rows, size), and the next state."""
        memory, c = getattr(state, "memory", None), self.model.constants
        view, memory = view_of(c, observations, self.radio, self.features, memory, starts)
        return view, SteeringState(memory, view.velocity)

    def act(self, view: View, wished: Array) -> Array:
        """Return the actions for these wishes, (rows, 2)."""
        return actions_of(self.model.constants, view, wished, self.radio)

    def messages(self, state: SteeringState, steering: Array) -> Array:
        """What the birds must send if they fly `steering`, (rows, 2), in place of their own."""
        return headings_after(self.model.constants, state.velocity, steering.astype(np.float32))


def flying(network: Any, model: FlockModel, fit: Fit) -> Actor:
    """The actor for any network of an agent."""
    return Steering.of(network, model, fit) if isinstance(network, Pooling) else network
