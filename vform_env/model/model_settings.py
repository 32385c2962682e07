"""A model to and from the plain values that a configuration file holds."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ..checks import one_of
from ..configuration import plain
from ..plugins import users_object
from .flock_model import FlockModel

_FIELDS = tuple(field.name for field in fields(FlockModel))
DEFAULT_MODEL = FlockModel()


def model_of(model: Any, base: FlockModel = DEFAULT_MODEL) -> FlockModel:
    """Accept a `FlockModel`, None for `base`, or a mapping of changes to `base`.

    In a mapping, `cost_function` may be given as "module:function".
    """
    if model is None or isinstance(model, FlockModel):
        return model or base
    if not isinstance(model, Mapping):
        raise ValueError(
            f"model must be a FlockModel, or a mapping such as {{'max_speed': 3}}, got {model!r}"
        )
    changes = {one_of("model setting", name, _FIELDS): model[name] for name in model}
    changes = plain(changes)
    if isinstance(changes.get("cost_function"), str):
        changes["cost_function"] = users_object(changes["cost_function"], Path.cwd())
    return replace(base, **changes)


def model_settings(model: FlockModel, base: FlockModel = DEFAULT_MODEL) -> dict[str, Any]:
    """The fields in which a model differs from `base`."""
    values = {name: getattr(model, name) for name in _FIELDS}
    return {name: value for name, value in values.items() if value != getattr(base, name)}
