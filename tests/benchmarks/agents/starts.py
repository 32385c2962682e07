"""Families of starts that no agent has been trained on, each of any size and at any angle."""

import numpy as np

from vform_env import FlockTask
from vform_env.interface.checks import as_complex, as_pairs

_JITTER, _FAN = 0.1, np.radians(10)


def _ring(i):
    return np.exp(2j * np.pi * i / len(i))


def _grid(i, side=None):
    side = side or int(np.ceil(np.sqrt(len(i))))
    return i // side + 1j * (i % side)


def _backward_v(i):
    rank = i - len(i) // 2
    return abs(rank) + 1.9j * rank


def _arc(i):
    return np.exp(1j * np.pi * i / len(i))


def _cross(i):
    return (i + 3) // 4 * 1j ** (i % 4)


def _three_groups(i):
    return 6 * np.exp(2j * np.pi * (i % 3) / 3) + _grid(i // 3, 2)


def _spiral(i):
    return np.sqrt(i + 1) * np.exp(3.5j * np.sqrt(i + 1))


FAMILIES = {
    "ring": _ring,
    "grid": _grid,
    "backward V": _backward_v,
    "arc": _arc,
    "cross": _cross,
    "three groups": _three_groups,
    "spiral": _spiral,
}


class Family(FlockTask):
    """The nearest birds are about 1.5 to 6 apart. The flock's speed is from 0.5 to 3, and birds
    differ from it by up to a tenth, and by up to 10°. Only the backward V has a fixed angle."""

    def __init__(self, name):
        self.name = name

    def start(self, flocks):
        birds = np.arange(flocks.num_birds)
        shape = FAMILIES[self.name](birds)
        shape = shape / abs(shape - shape[:, None])[np.triu_indices(len(birds), 1)].min()
        gap, angle, pace = flocks.uniform(3, 1).transpose(1, 0, 2)
        turned = np.exp(2j * np.pi * angle * (self.name != "backward V"))
        ragged = _JITTER * as_complex(2 * flocks.uniform(len(birds), 2) - 1)
        faster, aside = 2 * flocks.uniform(2, len(birds)).transpose(1, 0, 2) - 1
        velocities = (0.5 + 2.5 * pace) * (1 + 0.1 * faster) * np.exp(1j * _FAN * aside)
        return as_pairs((shape + ragged) * turned * (1.5 + 4.5 * gap)), as_pairs(velocities)
