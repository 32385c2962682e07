"""Random numbers for kernels, from the splitmix64 generator.

`uniform_at` and `normal_at` keep no state: a number is a function of its episode's key, the step,
and its place. So a flock draws the same alone and in a batch, and a refused step uses nothing up.
"""

import math

import numpy as np

from ..checks import Array
from .compiler import inlined, kernel

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def _fraction(word: np.uint64) -> float:
    return np.int64(word >> np.uint64(11)) * 2.0**-53


@inlined
def next_word(state: Array) -> np.uint64:
    """Advance the generator in `state`, (1,) uint64, and return 64 random bits."""
    state[0] += _INCREMENT
    return _mix(state[0])


@inlined
def next_uniform(state: Array) -> float:
    """Draw from [0, 1)."""
    return _fraction(next_word(state))


@inlined
def uniform_at(key: np.uint64, step: int, stream: int, index: int) -> float:
    """Number `index` of a stream, in [0, 1). Each use of randomness takes a stream of its own."""
    word = _mix(_mix(key ^ _mix(np.uint64(stream) + _INCREMENT)) + np.uint64(step) * _INCREMENT)
    return _fraction(_mix(word + np.uint64(index) * _INCREMENT))


@inlined
def normal_at(key: np.uint64, step: int, stream: int, index: int) -> float:
    """Like `uniform_at`, from the standard normal distribution."""
    radius = math.sqrt(-2 * math.log(1 - uniform_at(key, step, stream, 2 * index)))
    return radius * math.cos(2 * math.pi * uniform_at(key, step, stream, 2 * index + 1))


@kernel
def draw_streams(keys: Array, steps: Array, stream: int, count: int, normal: bool) -> Array:
    """Return (flocks, count): the first numbers of one stream, for each flock."""
    numbers = np.empty((len(keys), count))
    for flock in range(len(keys)):
        for index in range(count):
            place = keys[flock], steps[flock], stream, index
            numbers[flock, index] = normal_at(*place) if normal else uniform_at(*place)
    return numbers
