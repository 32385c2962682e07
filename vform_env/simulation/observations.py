"""The observation and action spaces."""

import numpy as np
from gymnasium.spaces import Box

from ..model.frames import FARTHEST
from .rules import Rules


def action_space(birds: int) -> Box:
    """(along, left) for each of some birds, flat."""
    return Box(-1.0, 1.0, (2 * birds,), np.float32)


def flock_space(rules: Rules) -> Box:
    """x, y, vx, vy for each bird, flat."""
    high = np.array(_bounds(rules) * rules.num_birds, np.float32)
    return Box(-high, high)


def bird_space(rules: Rules) -> Box:
    """A bird's speed, then x, y, vx, vy for each of its neighbours."""
    high = np.array([rules.model.max_speed, *_bounds(rules) * rules.observed_neighbors], np.float32)
    low = -high
    low[0] = 0
    return Box(low, high)


def _bounds(rules: Rules) -> list[float]:
    return [FARTHEST, FARTHEST, rules.model.max_speed, rules.model.max_speed]
