"""A command's parameter whose type is a dataclass stands for one option for each of its fields."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with the flat signature that Typer reads."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation) and isinstance(parameter.annotation, type):
            groups[name] = parameter.annotation
            flat += inspect.signature(parameter.annotation).parameters.values()
        else:
            flat.append(parameter)

    def call(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{item.name: values.pop(item.name) for item in fields(group)})
        command(**values)

    typed: Any = call
    typed.__name__, typed.__doc__ = command.__name__, command.__doc__
    typed.__signature__ = inspect.Signature([it.replace(kind=it.KEYWORD_ONLY) for it in flat])
    typed.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call
