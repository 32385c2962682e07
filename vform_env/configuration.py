"""Settings as people hold them: in mappings, in Hydra's containers, from YAML, or as text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_WORDS = {"true": True, "false": False, "none": None, "null": None}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def plain(value: Any) -> Any:
    """Turn any containers into dicts and lists, and numbers into Python's.

    Text that spells a number becomes one, because YAML 1.1 reads `1e-3` as text.
    """
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, str):
        return value_of(value) if _NUMBER.fullmatch(value.strip()) else value
    if isinstance(value, Sequence):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def is_plain(value: Any) -> bool:
    """Whether what `plain` returned holds only values that JSON can store."""
    if isinstance(value, dict | list):
        return all(map(is_plain, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float | None)


def value_of(text: str) -> Any:
    """Read a number, true, false or none; several of them joined by + make a tuple."""
    text = text.strip()
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    parts = re.split(r"(?<!\d[eE])\+", text)  # but not in 1e+2
    if len(parts) > 1:
        return tuple(map(value_of, parts))
    return _WORDS.get(text.lower(), text)


def text_of(value: Any) -> str:
    """Write a value as `value_of` reads it."""
    if isinstance(value, list | tuple | np.ndarray):
        return "+".join(map(text_of, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
