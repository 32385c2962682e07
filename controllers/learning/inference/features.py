"""A bird's observation as a fixed number of features, so that one network flies any flock size.

The features use nothing but that bird's own observation, and know nothing of the V. Stored weights
depend on every number here: a change needs a new `features` name in the weights file.
"""

import math

import numpy as np

from vform_env.interface.checks import Array
from vform_env.interface.kernels import inlined, kernel

_NEAREST, _BESIDE = 3, 3
NUM_FEATURES = 20 + 5 * _NEAREST + 2 * (3 + 3 * _BESIDE)


@inlined
def _put(out: Array, at: int, vector: complex) -> int:
    out[at], out[at + 1] = vector.real, vector.imag
    return at + 2


@inlined
def _length(vector: complex) -> float:
    return math.sqrt(vector.real**2 + vector.imag**2)


@inlined
def _squashed(offset: complex) -> complex:
    """Half the offset nearby, and never longer than 4: a far bird is no strange input."""
    return offset * (0.5 / math.sqrt(1 + (offset.real**2 + offset.imag**2) / 64))


@inlined
def _align(observation: Array, offsets: Array, velocities: Array) -> tuple[int, complex, float]:
    """Turn one bird's observation so that +x is the mean velocity of the birds in it.

    Fills the neighbours' `offsets` and `velocities`, complex, nearest first. Returns how many there
    are, the bird's own velocity and the mean speed. Velocities are in units of the mean speed.
    """
    seen, drift, speeds = 0, complex(observation[0]), float(observation[0])
    for at in range(1, len(observation), 4):
        velocity = complex(observation[at + 2], observation[at + 3])
        if velocity != 0:
            offsets[seen], velocities[seen] = (
                complex(observation[at], observation[at + 1]),
                velocity,
            )
            seen, drift, speeds = seen + 1, drift + velocity, speeds + _length(velocity)
    turn = drift.conjugate() * (1 / _length(drift)) if _length(drift) > 1e-9 else 1 + 0j
    speed = max(speeds / (seen + 1), 1e-9)
    for other in range(seen):
        offsets[other] *= turn
        velocities[other] *= turn * (1 / speed)
    return seen, observation[0] * turn * (1 / speed), speed


@kernel
def bird_features(observations: Array) -> Array:
    """Return (rows, NUM_FEATURES) for float32 observations (rows, 1 + 4 neighbors)."""
    features = np.zeros((len(observations), NUM_FEATURES), np.float32)
    room = observations.shape[1] // 4
    offsets, velocities = np.empty(room, np.complex128), np.empty(room, np.complex128)
    line = np.empty(room, np.complex128)
    for row in range(len(observations)):
        out = features[row]
        seen, own, speed = _align(observations[row], offsets, velocities)
        if not seen:
            continue

        # The bird in its flock: where the centre and the front are, and where it is crowded.
        centre = foremost = touching = near = 0j
        ahead, mismatch = 0, 0.0
        for other in range(seen):
            offset, distance = offsets[other], max(_length(offsets[other]), 1e-6)
            centre, ahead = centre + offset, ahead + (offset.real > 0)
            mismatch += _length(velocities[other] - 1)
            foremost = offset if offset.real > foremost.real else foremost
            closeness = 1 / max(distance, 0.9) ** 2
            near += offset * (closeness / distance)
            touching += offset * (closeness**4 / distance)
        centre = _squashed(centre * (1 / (seen + 1)))
        # Actions are in the bird's own frame and scale with its speed, so some features do too.
        to_own = own.conjugate() * (1 / max(_length(own), 0.3) ** 2)
        at = _put(out, 0, 4 * (to_own - 1))
        at = _put(out, _put(out, at, centre), centre * to_own * (1 / max(speed, 0.3)))
        at = _put(out, at, 2 * touching * to_own * (1 / max(speed, 0.3)))
        at = _put(out, at, _squashed(foremost))
        at = _put(out, _put(out, at, near), 2 * touching)
        out[at], out[at + 1], out[at + 2] = math.log(speed), min(1 / speed, 3.0), speed / 3
        out[at + 3], out[at + 4] = min(ahead, 16) / 4, ahead == 0
        out[at + 5] = 4 * mismatch / seen
        at += 6

        # The nearest birds.
        for other in range(min(seen, _NEAREST)):
            place = _put(out, at + 5 * other, _squashed(offsets[other]))
            place = _put(out, place, 2 * (velocities[other] - own))
            out[place] = 2 / max(_length(offsets[other]), 0.7) ** 2
        at += 5 * _NEAREST

        # The birds to its left, then those to its right, in order of their sideways distance.
        for side in (1, -1):
            count, total = 0, 0j
            for other in range(seen):
                offset, place = offsets[other], count
                if side * offset.imag > 0:
                    while place and abs(line[place - 1].imag) > abs(offset.imag):
                        line[place] = line[place - 1]
                        place -= 1
                    line[place], count, total = offset, count + 1, total + offset
            out[at] = min(count, 16) / 3
            at = _put(out, at + 1, _squashed(total * (1 / max(count, 1))))
            for place in range(min(count, _BESIDE)):
                out[_put(out, at + 3 * place, _squashed(line[place]))] = 1
            at += 3 * _BESIDE
    return features
