"""Vectors in the plane as complex numbers, for kernels. numba's own forms are slow to compile."""

import math

from ..checks import Array
from .compiler import inlined


@inlined
def length(vector: complex) -> float:
    """`abs`, for vectors whose square does not overflow."""
    return math.sqrt(vector.real * vector.real + vector.imag * vector.imag)


@inlined
def mean(vectors: Array) -> complex:
    """Of (n,) vectors."""
    total = 0j
    for i in range(len(vectors)):
        total += vectors[i]
    return total * (1 / len(vectors))
