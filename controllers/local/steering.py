"""The velocity that a bird wants. Vectors are complex numbers, along the shared frame's axes."""

import cmath
import math

from vform_env.interface.kernels import Constants, inlined, length

from .settings import Settings


@inlined
def within(vector: complex, limit: float) -> complex:
    """The vector, cut to a length of `limit`."""
    return vector if length(vector) <= limit else vector * (limit / length(vector))


@inlined
def paced(c: Constants, s: Settings, velocity: complex, rounds: float) -> complex:
    """A velocity one round further on the way to cruising speed, which all birds know.

    They brake first, which shrinks the differences between their velocities while they are packed.
    """
    speed = length(velocity) + 1e-300
    most = c.acceleration_ratio * speed
    slowest = max(speed - s.first_brake * most, c.min_speed)
    fastest = speed + s.growth * min(rounds / s.growth_rounds, 1) * most
    return velocity / speed * (min(max(s.cruise, slowest), fastest) if rounds else slowest)


@inlined
def towards_slot(c: Constants, s: Settings, way: complex, arm: complex) -> complex:
    """The velocity within the flock of a bird whose slot on `arm` is `way` off."""
    aim = way / arm
    if abs(aim.real) > 1:  # a crowd that made straight for the line would be crushed on it
        aim = complex(aim.real, s.inwards * aim.imag)
    # The longest step from which steps that shrink by `braking` end at the slot.
    braking = s.braking * c.acceleration_ratio * s.cruise * s.period
    longest = max(math.sqrt(braking**2 / 4 + 2 * braking * length(way)) - braking / 2, braking)
    return within(within(s.gain * aim * arm, longest) / s.period, s.pace)


@inlined
def flyable(c: Constants, own: complex, wanted: complex) -> complex:
    """A bird that wants a sharp turn keeps its speed for it, since a slow bird is sluggish."""
    wanted = within(wanted, c.max_speed)
    ratio, sharpest = wanted / own, 2 * math.asin(c.acceleration_ratio / 2)
    if ratio.real >= length(ratio) * math.cos(sharpest):
        return wanted
    return own * cmath.rect(min(length(ratio), 1.0), math.copysign(sharpest, ratio.imag))
