"""A trained network's forward pass, in NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vform_env.checks import Array

from .features import bird_features

ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
    "elu": lambda x: np.where(x > 0, x, np.expm1(np.minimum(x, 0))),
}
OUTPUTS: dict[str, Callable[[Array], Array]] = {
    "clip": lambda x: np.clip(x, -1, 1),
    "tanh": np.tanh,
}
FEATURES: dict[str, Callable[[Array], Array]] = {"none": lambda x: x, "bird": bird_features}


@dataclass(frozen=True)
class Normalization:
    """What Stable-Baselines3's `VecNormalize` does to an observation."""

    mean: Array
    deviation: Array
    limit: float

    def __call__(self, observations: Array) -> Array:
        scaled = (observations - self.mean) / self.deviation
        return np.clip(scaled, -self.limit, self.limit).astype(np.float32)


@dataclass(frozen=True)
class Network:
    """A multilayer perceptron. The three words are keys of the tables above."""

    layers: tuple[tuple[Array, Array], ...]
    """Each layer's weights (inputs, outputs) and biases (outputs,), float32."""
    features: str
    activation: str
    output: str

    def predict(self, observations: Array, state: Any, starts: Array | None) -> tuple[Array, Any]:
        """Return the actions for float32 observations (rows, size), and no state."""
        values = FEATURES[self.features](observations)
        with np.errstate(over="ignore", invalid="ignore"):  # the caller checks the actions
            for weights, biases in self.layers[:-1]:
                values = ACTIVATIONS[self.activation](values @ weights + biases)
            weights, biases = self.layers[-1]
            return OUTPUTS[self.output](values @ weights + biases), None
