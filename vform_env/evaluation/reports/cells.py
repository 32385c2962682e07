"""Figures as the text of a table's cell, or as columns for a program."""

from collections.abc import Mapping
from typing import Any

from ...configuration import text_of
from ..statistics import Interval

MISSING = "-"


def figure(value: float | None, style: str = ",.2f") -> str:
    return MISSING if value is None else format(value, style)


def estimate(value: float | None, interval: Interval | None, style: str = ".3f") -> str:
    bounds = f" [{interval[0]:{style}}, {interval[1]:{style}}]" if interval else ""
    return figure(value, style) + bounds


def milliseconds(seconds: float | None) -> str:
    return figure(seconds and 1000 * seconds, ",.0f" if seconds and seconds >= 0.1 else ".3g")


def settings(values: dict[str, Any]) -> str:
    return ",".join(f"{name}={text_of(value)}" for name, value in values.items())


def seeds(first: int, runs: int, confidence: float) -> str:
    return f"seeds {first} to {first + runs - 1}, {100 * confidence:.12g}% intervals"


def columns(figures: Mapping[str, Any], prefix: str = "", without: Any = ()) -> dict[str, Any]:
    """One value a column: each interval in two, and settings as text."""
    flat = {}
    for name, value in figures.items():
        if name.endswith("interval"):
            flat[f"{prefix}{name}_low"], flat[f"{prefix}{name}_high"] = value or (None, None)
        elif name not in without:
            flat[prefix + name] = settings(value) if isinstance(value, dict) else value
    return flat
