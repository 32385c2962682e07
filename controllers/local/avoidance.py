"""Collision avoidance: the velocity nearest to the wanted one that keeps clear of the neighbours.

Two birds share the room between them. Each may close in on the other by half of it, measured from
a velocity that both expect, so a group can move fast as long as it moves together.
"""

import numpy as np

from vform_env.interface.checks import Array
from vform_env.interface.kernels import Constants, inlined, kernel

from .settings import Settings

_FIRM, _PHYSICAL = 1e3, 1e4  # the weights of clearance and of the model's limits; the wish has 1
_ITERATIONS, _HALVINGS = 20, 12


@kernel
def avoid(
    c: Constants,
    s: Settings,
    own: complex,
    wanted: complex,
    x: Array,
    shared: Array,
    comfort: float,
) -> complex:
    """Return the next velocity of a bird that flies at `own`.

    `x` holds the offsets to its neighbours, and `shared` the velocity that it expects of each pair.
    """
    # Each row asks that the velocity along its normal be at most its bound.
    rows = 2 * len(x)
    normals, bounds, weights = np.empty(rows, np.complex128), np.empty(rows), np.empty(rows)
    for j in range(len(x)):
        distance = abs(x[j])
        normals[2 * j] = normals[2 * j + 1] = x[j] / distance if distance else 1j
        common = _dot(normals[2 * j], shared[j])
        bounds[2 * j] = common + (distance - s.clearance) / (2 * s.period)
        bounds[2 * j + 1] = common + (distance - comfort) / (2 * s.period)
        weights[2 * j], weights[2 * j + 1] = _FIRM, s.comfort_weight

    velocity = wanted
    cost, step = _newton(c, own, wanted, velocity, normals, bounds, weights)
    for _ in range(_ITERATIONS):
        if _dot(step, step) < 1e-10:
            break
        for _ in range(_HALVINGS):
            new_cost, new_step = _newton(c, own, wanted, velocity + step, normals, bounds, weights)
            if new_cost < cost:
                velocity, cost, step = velocity + step, new_cost, new_step
                break
            step /= 2
    return velocity


@inlined
def _newton(
    c: Constants,
    own: complex,
    wanted: complex,
    velocity: complex,
    normals: Array,
    bounds: Array,
    weights: Array,
) -> tuple[float, complex]:
    """The weighted squares of all that `velocity` violates, and Newton's step to lessen them."""
    slope = velocity - wanted
    cost, xx, xy, yy = _dot(slope, slope), 1.0, 0.0, 1.0
    for row in range(len(normals) + 2):
        if row < len(normals):
            normal, weight = normals[row], weights[row]
            excess = _dot(normal, velocity) - bounds[row]
        elif row == len(normals):
            change = abs(velocity - own) + 1e-300
            normal, weight = (velocity - own) / change, _PHYSICAL
            excess = change - c.acceleration_ratio * abs(own)
        else:
            speed = abs(velocity) + 1e-300
            normal, weight = velocity / (speed if speed > c.min_speed else -speed), _PHYSICAL
            excess = max(speed - c.max_speed, c.min_speed - speed)
        if excess > 0:
            cost, slope = cost + weight * excess**2, slope + weight * excess * normal
            xx, yy = xx + weight * normal.real**2, yy + weight * normal.imag**2
            xy += weight * normal.real * normal.imag
    step = complex(xy * slope.imag - yy * slope.real, xy * slope.real - xx * slope.imag)
    return cost, step / (xx * yy - xy * xy)


@inlined
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag
