"""What a function of a user's reaches outside itself: globals, and parts of their other modules."""

import dis
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import import_module, util
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ..own_modules import is_own_file

_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")


def used_values(function: FunctionType) -> Iterator[Any]:
    """Yield them. A module is yielded itself only if the code does not say which parts it uses."""
    steps, space = list(_instructions(function.__code__)), function.__globals__
    names = list(dict.fromkeys(step.argval for step in steps if step.opcode in dis.hasname))
    if {"globals", "eval"} & set(names):
        yield from members(space)
    modules = []
    for place, (step, following) in enumerate(pairwise(steps)):
        if step.opname == "IMPORT_NAME":
            name = "." * steps[place - 2].argval + step.argval
            modules += _imported(name, space.get("__package__"))
        elif step.opname == "LOAD_CONST" and "import_module" in names:
            modules += _imported(step.argval, space.get("__package__"))
        elif step.opname == "LOAD_GLOBAL" and step.argval in space and step.argval[:2] != "__":
            if is_own_module(value := space[step.argval]) and following.opname in _ATTRIBUTE:
                modules.append(value)
            else:
                yield value
    for module in modules:  # which grows by their submodules
        known = vars(module)
        for value in (known[name] for name in names if name in known and name[:2] != "__"):
            if not is_own_module(value):
                yield value
            elif value not in modules:
                modules.append(value)


def members(space: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Of a module, but for other modules: which of those are there depends on who imported what."""
    named = [name for name in sorted(space) if name[:2] != "__"]
    return [(name, space[name]) for name in named if not isinstance(space[name], ModuleType)]


def is_own_module(value: Any) -> bool:
    """Whether this is one of the user's modules, or a folder of them without an __init__.py."""
    if not isinstance(value, ModuleType):
        return False
    return any(map(is_own_file, [vars(value).get("__file__"), *vars(value).get("__path__", ())]))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _imported(name: Any, package: str | None) -> list[ModuleType]:
    """A module that a function imports, if it is the user's. A library's is not even loaded."""
    with suppress(Exception):
        name = util.resolve_name(name, package)
        top: Any = util.find_spec(name.partition(".")[0])
        if any(
            map(is_own_file, [top.origin] if top.has_location else top.submodule_search_locations)
        ):
            return [import_module(name)]
    return []
