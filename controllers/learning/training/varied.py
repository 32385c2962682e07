"""Variety for training on the plain V: starts, models and disturbances, drawn anew each round."""

from dataclasses import replace
from typing import Any

import numpy as np

from vform_env import FlockModel, Flocks, FlockTask
from vform_env.interface.checks import Array, as_complex, as_pairs

KINDS = ("starts", "models", "disturbances")
MODEL_RANGES = {
    "acceleration_ratio": [0.15, 0.95],
    "min_speed": [0.001, 1.0],
    "max_speed": [1.1, 6.0],
    "wing": [1.0, 2.0],
    "upwash_ahead": [0.8, 1.5],
}
"""The constants that vary, each with its least and its greatest value."""
_DISTURBANCES = ("crash", "crash", "crash", "noise", "wind", "remove", "displace:steps=5")
_FASTEST_START, _SLOWEST_START = 1.07, 0.35  # of the default starts


class VariedStarts(FlockTask):
    """The plain V, from the default starts, or from clusters, lines, columns or two groups."""

    check_hooks = False

    def start(self, flocks: Flocks) -> tuple[Array, Array]:
        model, drawn = flocks.model, as_complex(flocks.positions)
        family, gap, slant, apart, way, plain = flocks.uniform(6, 1).transpose(1, 0, 2)
        gap = 1 + 8 * gap**3
        cluster = gap * (drawn - drawn.mean(axis=1, keepdims=True))
        birds = np.arange(flocks.num_birds)
        ragged = as_complex(flocks.normal(flocks.num_birds, 2))
        along = np.cumsum(gap + 0.1 + gap * abs(ragged.real) * apart, axis=1)
        # A third of the lines are columns, and a third fly abreast.
        slant = np.where(slant < 2 / 3, np.floor(3 * slant) / 4, 3 * slant)
        line = (along + 1j * ragged.imag * gap * way**2) * np.exp(2j * np.pi * slant)
        far = 2 * abs(cluster).max(axis=1, keepdims=True) + 2 + 30 * apart**2
        groups = cluster + (birds < way * len(birds)) * far * np.exp(20j * np.pi * apart)
        positions = np.select([family < 0.4, family < 0.8], [cluster, line], groups)
        velocities = _velocities(flocks, gap - 1)

        allowed = model.min_speed <= _SLOWEST_START and model.max_speed >= _FASTEST_START
        default = (plain < 0.5) & allowed
        return (
            as_pairs(np.where(default, drawn, positions * max(model.collision_distance, 1))),
            as_pairs(np.where(default, as_complex(flocks.velocities), velocities)),
        )


def _velocities(flocks: Flocks, room: Array) -> Array:
    """Any speeds and headings, which differ by no more than the `room` between birds forgives."""
    model = flocks.model
    pace, fan, spread = flocks.uniform(3, 1).transpose(1, 0, 2)
    low, high = max(model.min_speed, 0.05), model.max_speed
    speed = low + (high - low) * pace**2
    turns, changes = 2 * flocks.uniform(2, flocks.num_birds).transpose(1, 0, 2) - 1
    forgiven = model.acceleration_ratio * (0.1 + room / (1 + speed))
    speeds = speed * (1 + np.minimum(0.9 * spread, forgiven) * changes)
    angles = np.minimum(np.pi * np.minimum(1.5 * fan**2, 1), 2 * forgiven) * turns
    return np.clip(speeds, 1.001 * model.min_speed, 0.999 * high) * np.exp(1j * angles)


def draw(kinds: tuple[str, ...], model: FlockModel, rng: np.random.Generator) -> dict[str, Any]:
    """Return changes to an environment's arguments. Often the model and the air are kept."""
    changes: dict[str, Any] = {"task": VariedStarts()} if "starts" in kinds else {}
    if "models" in kinds and rng.random() < 0.45:
        values: dict[str, Any] = {
            name: rng.uniform(low, high) for name, (low, high) in MODEL_RANGES.items()
        }
        values["acceleration_ratio"] = float(np.exp(rng.uniform(*np.log([0.15, 0.95]))))
        values["max_speed"] = 1.1 + (values["max_speed"] - 1.1) ** 2 / 4.9
        values["min_speed"] *= min(1.0, 0.75 * values["max_speed"])
        if "starts" not in kinds:
            values["min_speed"] *= _SLOWEST_START
        kept = [name for name in ("wing", "upwash_ahead") if rng.random() < 0.55]
        kept += [name for name in ("min_speed", "max_speed") if rng.random() < 0.3]
        changes["model"] = replace(model, **{k: v for k, v in values.items() if k not in kept})
    if "disturbances" in kinds and rng.random() < 0.4:
        changes["scenario"] = str(rng.choice(_DISTURBANCES))
    return changes
