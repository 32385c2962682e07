"""The base of the learners that train a pooling network."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch

from vform_env.interface.checks import Array
from vform_env.interface.sb3 import FlockVecEnv

from ...inference.inputs import as_trained, widened
from ...inference.pooling import Pooling, Steering, layer_shapes, wishes
from ...inference.view import View
from ..flocks import TrainingFlocks
from ..learner import Learner
from ..settings import Settings

TorchLayers = dict[str, tuple[torch.Tensor, torch.Tensor]]

_QUIET = (
    "output",
    "skip",
    "push",
    "value",
)  # these begin near zero, so a new bird flies with its flock


class Part(NamedTuple):
    """Flocks of one size and model, under their wrappers, and how long they fly in a round."""

    env: Any
    flocks: FlockVecEnv
    steps: int


class Flight:
    """A network flies a part: `look`, then `step`, and so on."""

    def __init__(self, settings: Settings, part: Part, network: Pooling) -> None:
        self._env, self._rules, self._fit = part.env, part.flocks.rules, settings.fit
        self.steering = Steering.of(network, self._rules.model, self._fit)
        self._observed, self._state, self._starts = part.env.reset(), None, None

    def look(self) -> View:
        """What the birds see now."""
        rows = as_trained(self._rules, self._fit, self._rules.observed_neighbors, self._observed)
        rows = np.ascontiguousarray(rows)
        view, self._state = self.steering.look(rows, self._state, self._starts)
        return view

    def step(self, view: View, wished: Array) -> tuple[Array, Array, list[dict[str, Any]]]:
        """Fly these wishes. Return each row's reward, whether its episode ended, and its info."""
        if not np.isfinite(wished).all():
            raise RuntimeError("the training has diverged: try a lower learning rate")
        actions = widened(self._rules, self.steering.act(view, wished))
        self._observed, rewards, ended, infos = self._env.step(actions)
        self._starts = ended
        return rewards, ended, infos


class PoolingLearner(Learner):
    """Holds the actor's layers, any `others`, and an optimiser for each of the two."""

    def __init__(
        self, settings: Settings, rows: int, others: Mapping[str, tuple[int, int]] | None = None
    ) -> None:
        super().__init__(settings)
        self.steps, self.flocks = 0, TrainingFlocks(settings, rows)
        rng = np.random.default_rng(settings.seed)
        self.actor = _layers(layer_shapes(settings.hidden, settings.fit.task_features), rng)
        self.others = _layers(others or {}, rng)
        self._adams = {
            name: torch.optim.Adam(_flat(layers), eps=1e-6, fused=True)
            for name, layers in (("actor_optimizer", self.actor), ("optimizer", self.others))
            if layers
        }

    def network(self) -> Pooling:
        return Pooling(
            {
                name: (weights.detach().numpy().copy(), biases.detach().numpy().copy())
                for name, (weights, biases) in self.actor.items()
            }
        )

    def set_network(self, network: Any) -> None:
        """A task's features that the other network lacked begin with no weight."""
        for name, (weights, biases) in network.layers.items():
            ours = [tensor.detach().numpy() for tensor in self.actor[name]]
            ours[0][: len(weights)], ours[0][len(weights) :], ours[1][:] = weights, 0, biases

    def _parts(self, progress: float, rng: np.random.Generator) -> Iterator[Part]:
        flocks = self.flocks
        flocks.begin_round(int(rng.integers(2**40, 2**62)), progress)
        return map(Part, flocks.env.parts, flocks.parts, flocks.lengths)

    def _wishes(self, own: torch.Tensor, pairs: torch.Tensor) -> torch.Tensor:
        result: torch.Tensor = wishes(self.actor, own, pairs, linear, torch.relu_)
        return result

    def _descend(self, loss: torch.Tensor, *rates: float) -> None:
        """One step down the loss, at a rate for the actor and one for any other layers."""
        loss.backward()
        torch.nn.utils.clip_grad_norm_(_flat(self.actor), 1.0, foreach=True)
        for optimizer, rate in zip(self._adams.values(), rates, strict=True):
            optimizer.param_groups[0]["lr"] = rate
            optimizer.step()
            optimizer.zero_grad()

    def _tensors(self) -> dict[str, torch.Tensor]:
        return {
            f"{name}.{kind}": tensor
            for name, layer in (self.actor | self.others).items()
            for kind, tensor in zip(("weights", "biases"), layer, strict=True)
        }

    def _optimizers(self) -> dict[str, Any]:
        return self._adams


def linear(values: torch.Tensor, weights: torch.Tensor, biases: torch.Tensor) -> torch.Tensor:
    """One layer, before its activation."""
    return torch.addmm(biases, values, weights)


def _flat(layers: TorchLayers) -> list[torch.Tensor]:
    return [tensor for layer in layers.values() for tensor in layer]


def _layers(shapes: Mapping[str, tuple[int, int]], rng: np.random.Generator) -> TorchLayers:
    layers = {}
    for name, shape in shapes.items():
        deviation = (0.01 if name in _QUIET else 1.0) / math.sqrt(shape[0])
        weights = torch.tensor(rng.normal(0, deviation, shape), dtype=torch.float32)
        layers[name] = weights.requires_grad_(), torch.zeros(shape[1], requires_grad=True)
    return layers
