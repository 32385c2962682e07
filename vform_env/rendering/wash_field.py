"""The air around a flock, as the window and the figures draw it. Vectors are complex numbers."""

import math

import numpy as np

from ..checks import Array
from ..model.exact_cost import wash_field
from ..model.flock_model import FlockModel
from ..vectors import as_pairs

_DEVIATIONS = 3.2  # beyond this many, a Gaussian is under 1% of its peak


def lift_at(model: FlockModel, points: Array, positions: Array, headings: Array) -> Array:
    """The upwash (or, negative, downwash) of these birds at each of `points`."""
    pairs = (as_pairs(vectors.ravel()) for vectors in (points, positions, headings))
    return wash_field(model.constants, *pairs).reshape(points.shape)


def wash_radius(model: FlockModel) -> float:
    """How far from a bird its wash can be seen."""
    c = model.constants
    lobes = [
        (c[f"{wash}_{axis}"] + _DEVIATIONS * math.sqrt(c[f"{wash}_{axis}_variance"]))
        for wash in ("upwash", "downwash")
        for axis in ("side", "ahead")
    ]
    return 1.1 * max(lobes)


def lift_grid(model: FlockModel, xs: Array, ys: Array, positions: Array, headings: Array) -> Array:
    """Return (xs, ys): the lift over a grid with ascending axes.

    Each bird is evaluated near itself only, so the time does not grow with birds × grid.
    """
    field, radius = np.zeros((len(xs), len(ys))), wash_radius(model)
    for bird, at in enumerate(positions):
        columns = slice(*np.searchsorted(xs, [at.real - radius, at.real + radius]))
        rows = slice(*np.searchsorted(ys, [at.imag - radius, at.imag + radius]))
        points, alone = xs[columns, None] + 1j * ys[rows], slice(bird, bird + 1)
        field[columns, rows] += lift_at(model, points, positions[alone], headings[alone])
    return field


def view_cone(
    model: FlockModel, positions: Array, headings: Array, bird: int
) -> tuple[Array, bool]:
    """The far edge of a bird's view cone, cut short by near wings, and whether any wing is in it.

    The model's cone has no end; the drawn one is a few wings long.
    """
    length = 3.5 * model.wing
    angles = np.linspace(-model.view_angle / 2, model.view_angle / 2, 49)
    others = (positions - positions[bird]) / headings[bird]
    others = others[others.real > 0, None]
    blocks = abs(others.real * np.tan(angles) - others.imag) < model.wing
    distances = np.where(blocks, others.real / np.cos(angles), length).min(axis=0, initial=length)
    return positions[bird] + headings[bird] * distances * np.exp(1j * angles), bool(blocks.any())
