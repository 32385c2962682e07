"""Starts for the suite's tasks. From each of them there is a way to fly on without a collision."""

import numpy as np

from ..checks import Array
from ..simulation.flocks import Flocks
from ..vectors import as_complex, as_pairs


def spread_out(
    flocks: Flocks, gap: float, speeds: tuple[float, float], fan: float
) -> tuple[Array, Array]:
    """The default start's positions, centred, and at least `gap` collision distances apart.

    Speeds are uniform in `speeds`, cut to the model's limits. Headings are uniform within `fan`
    radians of a direction that is itself random.
    """
    model, birds = flocks.model, flocks.num_birds
    direction = np.exp(2j * np.pi * flocks.uniform(1))
    positions = as_complex(flocks.positions)
    positions = (positions - positions.mean(axis=1, keepdims=True)) * gap * direction
    speed = speeds[0] + (speeds[1] - speeds[0]) * flocks.uniform(birds)
    headings = direction * np.exp(1j * fan * (2 * flocks.uniform(birds) - 1))
    return as_pairs(positions), as_pairs(speed.clip(model.min_speed, model.max_speed) * headings)
