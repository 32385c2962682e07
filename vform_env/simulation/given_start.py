"""Checks on a start that a task draws, or that the user gives in `reset(options=...)`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..checks import Array, finite_array, one_of
from ..model.flock_model import FlockModel

_KEYS = ("positions", "velocities")
FARTHEST = 1e6
"""Observed coordinates are cut to this size, so that the spaces have finite bounds."""
_WIDEST = FARTHEST / 2
_LARGEST_COORDINATE = 1e12  # float64 still resolves a ten-thousandth of a wing here


def given_start(
    model: FlockModel, birds: int, options: Any, flocks: int = 1
) -> tuple[Array, Array] | None:
    """Return positions and velocities, (flocks, birds, 2), or None if the options give no start.

    Each may come as (birds, 2), which serves every flock, or as (flocks, birds, 2).
    """
    if options is None:
        return None
    if not isinstance(options, Mapping):
        raise ValueError(f"options must be a dict with positions and velocities, got {options!r}")
    # PettingZoo's own API tests call reset(options={"options": 1}) and expect no error.
    keys = [one_of("reset option", key, _KEYS) for key in options if key != "options"]
    if not keys:
        return None
    if len(keys) < len(_KEYS):
        raise ValueError(f"a start needs both positions and velocities, got only {keys[0]}")
    positions, velocities = (_per_flock(key, options[key], birds, flocks) for key in _KEYS)
    check_start(model, positions, velocities)
    return positions, velocities


def check_start(model: FlockModel, positions: Array, velocities: Array) -> None:
    """Refuse flocks, (flocks, birds, 2), that the model cannot fly or that cannot be observed."""
    if abs(positions).max() > _LARGEST_COORDINATE:
        raise ValueError(
            f"positions must lie within {_LARGEST_COORDINATE:g} of the origin, "
            f"got {abs(positions).max():g}"
        )
    width = np.ptp(positions, axis=1).max()
    if width > _WIDEST:
        raise ValueError(f"a flock may be at most {_WIDEST:g} across, got {width:g}")
    low, high = model.min_speed, model.max_speed
    speeds = np.hypot(velocities[..., 0], velocities[..., 1])
    # The slack admits a speed at its limit that was rounded on its way through a file.
    for flock, bird in np.argwhere((speeds < low * (1 - 1e-4)) | (speeds > high * (1 + 1e-4))):
        speed = speeds[flock, bird]
        fault = f"speed {speed:g}" if speed else "zero velocity, so it has no heading"
        raise ValueError(f"bird {bird} has {fault}; speeds must be from {low:g} to {high:g}")


def _per_flock(name: str, value: Any, birds: int, flocks: int) -> Array:
    array, shape = finite_array(name, value), (birds, 2)
    if array.shape not in (shape, (flocks, *shape)):
        raise ValueError(f"{name} must have shape {shape} for num_birds={birds}, got {array.shape}")
    return np.broadcast_to(array, (flocks, *shape)).copy()
