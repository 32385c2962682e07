"""A fingerprint of a user's code as it is in memory, with the helpers and values that it uses.

Comments, layout and the rest of a file do not count, so a notebook's cell is served like a module.
"""

import ctypes
import hashlib
import sys
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..own_modules import is_own_file
from ..policy.copying import is_resource
from ..policy.decision import Decision
from .used_values import is_own_module, members, used_values

_PLAIN = (str, bytes, int, float, complex, range, slice, type(None))
_DEEPEST, _MOST_VALUES = 60, 10**6
_SB3_DISTRIBUTIONS = "stable_baselines3.common.distributions"


def fingerprint(*code: Any) -> str | None:
    """Of functions, classes and objects. None if all are a library's functions and classes."""
    reader = _Reader()
    reader.read(code)
    return reader.digest.hexdigest()[:16] if reader.found else None


def fingerprint_of_built(built: Any, code: Any) -> str:
    """Of what an object holds beyond the `code` that built it, such as weights from a file."""
    reader = _Reader()
    reader.read(code)
    reader.digest = hashlib.sha256()
    reader.read(built)
    return reader.digest.hexdigest()[:16]


def objects_in(policy: Any) -> list[Any]:
    """All that it holds or its code uses, but not the insides of models and environments."""
    reader = _Reader()
    reader.read(policy)
    return list(reader.seen.values())


class _Reader:
    def __init__(self) -> None:
        self.digest, self.found = hashlib.sha256(), False
        self.seen: dict[int, Any] = {}  # which keeps them alive, so that no id is used twice
        self._depth = 0

    def read(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self.digest.update(ascii(value).encode() + b";")
        elif self._depth < _DEEPEST and len(self.seen) < _MOST_VALUES:
            self._depth += 1
            with suppress(Exception):  # what cannot be looked into counts by its type alone
                for part in self._parts(value):
                    self.read(part)
            self._depth -= 1
            self.digest.update(b")")

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, tuple):
            yield from value
            return
        if id(value) in self.seen or _is_of_last_step(value):
            return
        self.seen[id(value)] = value
        if isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_names, value.co_varnames, value.co_consts
        elif isinstance(value, ModuleType):
            yield from members(vars(value)) if is_own_module(value) else ()
        elif isinstance(value, MethodType):
            yield value.__func__, value.__self__
        elif isinstance(value, partial):
            yield value.func, value.args, value.keywords
        elif isinstance(value, property | cached_property):
            yield value.fget if isinstance(value, property) else value.func
        elif isinstance(value, ctypes.CDLL):  # which holds an address in this process
            yield None
        elif hasattr(value, "__wrapped__"):  # numba's functions, static methods, decorators
            yield value.__wrapped__
        else:
            self.found = True
            yield type(value)
            yield from _contents(value)

    def _function(self, function: FunctionType) -> Iterator[Any]:
        if is_own_file(function.__code__.co_filename):
            self.found = True
            yield function.__code__, function.__defaults__, function.__kwdefaults__
            yield from used_values(function)
        else:
            yield function.__name__
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                yield cell.cell_contents

    def _class(self, kind: type) -> Iterator[Any]:
        yield kind.__name__
        module = sys.modules.get(kind.__module__)
        if module is None or kind.__module__ == "__main__" or is_own_module(module):
            self.found = True
            yield kind.__bases__
            for name, member in sorted(vars(kind).items()):
                if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
                    yield name, member


def _is_of_last_step(value: Any) -> bool:
    """Whether this only tells of a policy's last action."""
    return isinstance(value, Decision) or type(value).__module__ == _SB3_DISTRIBUTIONS


def _contents(value: Any) -> Iterator[Any]:
    """What an object holds: of a network, its weights; of an environment or a pipe, nothing."""
    if hasattr(value, "detach") and hasattr(value, "shape"):
        value = value.detach().cpu().double().numpy()
    if isinstance(value, np.memmap):
        yield value.shape
    elif hasattr(value, "__array__"):
        array = np.asarray(value)
        yield array.shape
        yield array.tolist() if array.dtype.hasobject else hashlib.sha256(array.tobytes()).digest()
    elif isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, list):
        yield from value
    elif isinstance(value, Set):
        yield from sorted(ascii(item) for item in value if isinstance(item, _PLAIN))
    elif isinstance(value, PurePath):
        yield value.name  # so that the folder may move
    elif is_resource(value) and not is_own_module(sys.modules.get(type(value).__module__)):
        if hasattr(getattr(value, "policy", None), "state_dict"):  # a Stable-Baselines3 model
            yield value.policy.state_dict()
    elif is_dataclass(value):
        yield from (getattr(value, item.name) for item in fields(value))
    else:
        yield from sorted(getattr(value, "__dict__", {}).items())
        yield from _slots(value)


def _slots(value: Any) -> Iterator[tuple[str, Any]]:
    for kind in type(value).__mro__:
        for name, member in vars(kind).items() if "__slots__" in vars(kind) else ():
            if isinstance(member, MemberDescriptorType):
                yield name, getattr(value, name, None)
