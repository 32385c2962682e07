"""Our networks inside Stable-Baselines3, and the way between its policies and NumPy."""

from typing import Any

import torch
from gymnasium import Space
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, FlattenExtractor
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import TD3Policy
from torch import nn

from vform_env.interface.policies import plugin

from ..inference.agent import Fit
from ..inference.features import NUM_FEATURES
from ..inference.network import Network, bird_inputs

_ACTIVATIONS: dict[type, str] = {nn.ReLU: "relu", nn.Tanh: "tanh", nn.ELU: "elu"}


class BirdFeatures(BaseFeaturesExtractor):
    """`bird_inputs` as an extractor."""

    def __init__(self, observation_space: Space[Any], extra_size: int = 0) -> None:
        super().__init__(observation_space, NUM_FEATURES + extra_size)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        rows = observations.detach().cpu().contiguous().numpy()
        inputs = bird_inputs(rows, self.features_dim - NUM_FEATURES)
        return torch.from_numpy(inputs).to(observations.device)


class _ExtractorByEntryPoint:
    """Stands for `BirdFeatures` in a saved model, which then loads even where a user's own
    controllers.py hides this package, or did so when it was saved.
    """

    def __call__(self, observation_space: Space[Any], extra_size: int = 0) -> BirdFeatures:
        return BirdFeatures(observation_space, extra_size)

    def __reduce__(self) -> tuple[Any, ...]:
        return plugin, ("vform.tools", "bird_extractor")


bird_extractor = _ExtractorByEntryPoint()
_EXTRACTORS: dict[type, str] = {FlattenExtractor: "none", BirdFeatures: "bird"}


def policy_arguments(fit: Fit, hidden: tuple[int, ...]) -> dict[str, Any]:
    """The `policy_kwargs` of the networks that `train` builds."""
    return {
        "net_arch": list(hidden),
        "activation_fn": nn.ReLU,
        "optimizer_kwargs": {"eps": 1e-5, "fused": True},
        "features_extractor_class": bird_extractor if fit.shared else FlattenExtractor,
        "features_extractor_kwargs": {"extra_size": fit.extra_size} if fit.shared else {},
    }


def actor_layers(policy: Any) -> list[nn.Module]:
    """The modules from a policy's features to its deterministic action, before that is bounded."""
    if isinstance(policy, SACPolicy):
        mean = policy.actor.mu
        return [*policy.actor.latent_pi, *(mean if isinstance(mean, nn.Sequential) else [mean])]
    if isinstance(policy, TD3Policy):
        return list(policy.actor.mu)[:-1]
    if isinstance(policy, ActorCriticPolicy) and not hasattr(policy, "lstm_actor"):
        return [*policy.mlp_extractor.policy_net, policy.action_net]
    raise ValueError(f"only an MlpPolicy converts to NumPy, got {type(policy).__name__}")


def network_of(policy: Any) -> Network:
    """A copy of a policy's actor in NumPy."""
    modules = actor_layers(policy)
    linear, between = modules[::2], {type(module) for module in modules[1::2]} or {nn.ReLU}
    extractor, activation = type(getattr(policy, "actor", policy).features_extractor), between.pop()
    plain = len(modules) % 2 and all(type(module) is nn.Linear for module in linear) and not between
    if not (plain and activation in _ACTIVATIONS and extractor in _EXTRACTORS):
        found = ", ".join(kind.__name__ for kind in (extractor, *map(type, modules)))
        raise ValueError(
            f"only linear layers with ReLU, Tanh or ELU between them convert to NumPy, got {found}"
        )
    alphas = {float(getattr(module, "alpha", 1)) for module in modules[1::2]} or {1.0}
    if len(alphas) > 1:
        raise ValueError(f"ELU converts with one alpha for all layers, got {sorted(alphas)}")
    layers = tuple((_numpy(layer.weight).T.copy(), _numpy(_biases(layer))) for layer in linear)
    output = "tanh" if policy.squash_output else "clip"
    return Network(layers, _EXTRACTORS[extractor], _ACTIVATIONS[activation], output, alphas.pop())


def set_actor(policy: Any, network: Network) -> None:
    """Give a policy the weights of a network of the same shape."""
    for layer, (weights, biases) in zip(actor_layers(policy)[::2], network.layers, strict=True):
        layer.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(biases)})


def _biases(layer: Any) -> torch.Tensor:
    return torch.zeros(layer.out_features) if layer.bias is None else layer.bias


def _numpy(parameter: Any) -> Any:
    return parameter.detach().cpu().numpy().copy()
