"""exp, erf and atan for lanes: polynomials, fitted here to an absolute error below 5e-6."""

import math

from .compiler import inlined
from .lanes import Lanes, lesser, magnitude, where

NEGLIGIBLE = 14.0  # exp(-14) < 1e-6


@inlined
def _eighth_power(x: Lanes) -> Lanes:
    x *= x
    x *= x
    return x * x


@inlined
def decay(q: Lanes) -> Lanes:
    """exp(-q) for q from 0 to `NEGLIGIBLE`."""
    p = ((q * 7.43980116e-06 - 3.15386747e-04) * q + 7.79915687e-03) * q - 0.124995277
    return _eighth_power(p * q + 1.0)


@inlined
def erf(x: Lanes) -> Lanes:
    """For x >= 0."""
    x = lesser(x, 3.4)
    p = ((x * -1.12183858e-03 + 8.22510268e-03) * x - 3.08698229e-03) * x - 6.93636503e-02
    return 1.0 - _eighth_power((p * x - 0.141069849) * x + 1.0)


@inlined
def angle(real: Lanes, imaginary: Lanes) -> Lanes:
    """atan2 in the upper half plane."""
    x = (imaginary - magnitude(real)) / (imaginary + magnitude(real))
    s = x * x
    p = ((s * -0.0117177689 + 0.0526444607) * s - 0.116424353) * s + 0.193539724
    acute = ((p * s - 0.33262275) * s + 0.999977216) * x + 0.78539653
    return where(real < 0.0, math.pi - acute, acute)
