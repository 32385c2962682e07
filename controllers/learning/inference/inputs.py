"""From what the birds of an environment observe to what an agent was trained to read."""

import numpy as np

from vform_env.interface.checks import Array
from vform_env.interface.observations import Rules, action_size, split_bird

from .agent import Fit


def as_trained(rules: Rules, fit: Fit, neighbors: int, observed: Array) -> Array:
    """Cut birds' observations, (..., size), to `neighbors` and what else `fit` says is read."""
    if not fit.extra_size and neighbors <= rules.observed_neighbors:
        return observed[..., : 1 + 4 * neighbors]
    seen = split_bird(rules, observed)
    parts = [seen.speed[..., None], _nearest(neighbors, seen.neighbors)]
    if fit.message_size:
        radio = np.concatenate(
            [seen.heard[..., None], seen.messages[..., : fit.message_size]], axis=-1
        )
        parts.append(_nearest(fit.neighbors or 0, radio))
    if fit.task_features:
        parts.append(seen.features)
    return np.concatenate(parts, axis=-1, dtype=np.float32)


def widened(rules: Rules, actions: Array) -> Array:
    """Birds' actions, (..., n), with zeros for the part of a message that they lack."""
    lacking = (*actions.shape[:-1], action_size(rules) - actions.shape[-1])
    return np.concatenate([actions, np.zeros(lacking, actions.dtype)], axis=-1)


def _nearest(count: int, neighbors: Array) -> Array:
    """From (..., neighbors, n), the first `count` as (..., count × n). The missing are zeros."""
    *rows, room, width = neighbors.shape
    nearest = np.zeros((*rows, count, width), np.float32)
    nearest[..., :room, :] = neighbors[..., :count, :]
    return nearest.reshape(*rows, -1)
