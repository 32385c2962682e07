"""The weights file: an agent as plain NumPy arrays, with no pickle. See docs/learning.md."""

from dataclasses import asdict
from typing import Any

import numpy as np

from vform_env import files
from vform_env.checks import Array, finite_array, number, one_of, switch, whole_number
from vform_env.simulation.rules import MAX_BIRDS

from .agent import Agent, Fit
from .features import NUM_FEATURES
from .network import ACTIVATIONS, FEATURES, OUTPUTS, Network, Normalization

_KIND, _VERSION = "weights", 1
_MAX_BYTES = 2**26
_LARGEST = 1e30  # fits float32


def write_weights(path: files.PathLike, agent: Agent) -> None:
    """Store an agent whose actor is a `Network`."""
    network = agent.actor
    assert isinstance(network, Network)
    words = {name: getattr(network, name) for name in ("features", "activation", "output")}
    header = words | asdict(agent.fit) | {"layers": len(network.layers), "record": agent.record}
    arrays: dict[str, Array] = {}
    for layer, (weights, biases) in enumerate(network.layers):
        arrays |= {f"weights_{layer}": weights, f"biases_{layer}": biases}
    if scaling := agent.normalization:
        arrays |= {"mean": scaling.mean, "deviation": scaling.deviation}
    header["limit"] = scaling and min(scaling.limit, _LARGEST)
    files.write_npz(path, _KIND, _VERSION, header, arrays)


def read_weights(path: files.PathLike) -> Agent:
    """Load an agent, or say what is wrong with the file."""
    header, arrays = files.read_npz(path, _KIND, _VERSION, max_bytes=_MAX_BYTES)
    try:
        return _agent(header, arrays)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error!s:.300}") from None


def _agent(header: dict[str, Any], arrays: dict[str, Array]) -> Agent:
    fit, features = _fit(header), one_of("features", header["features"], FEATURES)
    if features == "bird" and (not fit.shared or header["limit"] is not None):
        raise ValueError("bird features go with a shared agent, and with no normalisation")
    if features == "none" and fit.shared and fit.neighbors is None:
        raise ValueError("a shared agent without features must give its neighbors")
    observed = 1 + 4 * (fit.neighbors or 0) if fit.shared else 4 * fit.most_birds
    size, layers = NUM_FEATURES if features == "bird" else observed, []
    for layer in range(whole_number("layers", header["layers"], 1, 100)):
        biases = _numbers(arrays, f"biases_{layer}", (arrays[f"biases_{layer}"].size,))
        layers.append((_numbers(arrays, f"weights_{layer}", (size, len(biases))), biases))
        size = len(biases)
    if size != (actions := 2 if fit.shared else 2 * fit.most_birds):
        raise ValueError(f"the last layer must have {actions} outputs, got {size}")
    activation = one_of("activation", header["activation"], ACTIVATIONS)
    output = one_of("output", header["output"], OUTPUTS)

    normalization = None
    if header["limit"] is not None:
        mean, deviation = (_numbers(arrays, name, (observed,)) for name in ("mean", "deviation"))
        number("the least deviation", deviation.min().item(), 1 / _LARGEST)
        normalization = Normalization(
            mean, deviation, number("limit", header["limit"], 0, _LARGEST)
        )
    if not isinstance(header["record"], dict):
        raise ValueError(f"record must be an object, got {header['record']!r}")
    network = Network(tuple(layers), features, activation, output)
    return Agent(network, fit, header["record"], normalization)


def _fit(header: dict[str, Any]) -> Fit:
    shared, neighbors, model = (
        switch("shared", header["shared"]),
        header["neighbors"],
        header["model"],
    )
    low = whole_number("fewest_birds", header["fewest_birds"], 2, MAX_BIRDS)
    high = whole_number("most_birds", header["most_birds"], low, MAX_BIRDS if shared else low)
    if neighbors is not None:
        whole_number("neighbors", neighbors, 1, MAX_BIRDS - 1)
    if not isinstance(model, dict | None):
        raise ValueError(f"model must be an object or null, got {model!r}")
    return Fit(shared, low, high, neighbors, model)


def _numbers(arrays: dict[str, Array], name: str, shape: tuple[int, ...]) -> Array:
    array = finite_array(name, arrays[name], shape)
    number(f"the largest magnitude in {name}", abs(array).max(initial=0).item(), 0, _LARGEST)
    return array.astype(np.float32)
