"""A policy's name and settings as text, and back."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any


def parse_settings(items: Iterable[str]) -> dict[str, Any]:
    """Read `name=value` texts. A value is a number, true, false, none, or else a word."""
    settings = {}
    for item in filter(str.strip, items):
        name, equals, text = (part.strip() for part in item.partition("="))
        if not (name and equals and text):
            raise ValueError(f"a setting must be name=value, got {item!r}")
        value: Any = {"true": True, "false": False, "none": None}.get(text.lower(), text)
        for number in () if text.lower() == "nan" else (float, int):
            with suppress(ValueError):
                value = number(text)
        settings[name.replace("-", "_")] = value
    return settings


def with_settings(name: str, settings: Mapping[str, Any]) -> str:
    """Return "name:key=value,...", in the order of the keys."""
    items = [
        f"{key}={json.dumps(value) if isinstance(value, bool) else value}"
        for key, value in sorted(settings.items())
    ]
    return f"{name}:{','.join(items)}" if items else name


def name_of(source: Any) -> str:
    """What to call a policy that was given as text, a class, a function or an object."""
    if isinstance(source, partial) and not hasattr(source, "__name__"):
        return with_settings(name_of(source.func), source.keywords)
    return source if isinstance(source, str) else getattr(source, "__name__", type(source).__name__)
