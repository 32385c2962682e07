"""Checks on arguments, whose errors say what was wrong, and vectors as complex numbers."""

from ..checks import (
    Array,
    bird_numbers,
    finite_array,
    number,
    one_of,
    real_array,
    switch,
    whole_number,
)
from ..vectors import as_complex, as_pairs

__all__ = [
    "Array",
    "as_complex",
    "as_pairs",
    "bird_numbers",
    "finite_array",
    "number",
    "one_of",
    "real_array",
    "switch",
    "whole_number",
]
