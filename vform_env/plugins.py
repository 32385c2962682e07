"""Finding code by name: installed entry points, and a user's `module:attribute`."""

import hashlib
import re
import sys
import threading
import traceback
from collections.abc import Mapping
from functools import cache, reduce
from importlib import import_module, invalidate_caches, metadata, util
from pathlib import Path
from types import ModuleType
from typing import Any

from .checks import one_of
from .own_modules import refresh

_PACKAGE = Path(__file__).resolve().parent
_OURS = (str(_PACKAGE), str(_PACKAGE.with_name("controllers")))
_ALIAS, _PLAIN_NAME = re.compile(r"^_(.+?)_[0-9a-f]{8}\b"), r"\1"
_IMPORTING = threading.RLock()  # a cluster's worker flies on several threads
_loaded: dict[tuple[str, Path], Any] = {}
_provided: dict[str, Any] = {}


@cache
def installed(group: str) -> dict[str, metadata.EntryPoint]:
    """The entry points of a group, by name."""
    return dict(sorted((entry.name, entry) for entry in metadata.entry_points(group=group)))


@cache
def plugin(group: str, name: str) -> Any:
    """Load an entry point. Ours load even where a user's module has taken their package's name."""
    entry = installed(group)[one_of(f"entry point of {group}", name, installed(group))]
    ours = entry.dist is not None and entry.dist.name == "vform"
    module = _import_from(_PACKAGE.parent, entry.module) if ours else None
    return _attribute(module or import_module(entry.module), entry.attr or "")


def users_object(text: str, folder: Path) -> Any:
    """Load `module:attribute` or `path/file.py:attribute`, looking in `folder` first.

    The answer stays the same until `look_again`, so that an edit cannot reach half of the runs.
    """
    if text in _provided:
        return _provided[text]
    if (text, folder) not in _loaded:
        _loaded[text, folder] = _load(text, folder)
    return _loaded[text, folder]


def look_again(provided: Mapping[str, Any] | None = None) -> None:
    """From now on, a name means the code as its file is now, or what is `provided` under it."""
    global _provided
    _loaded.clear()
    _provided = dict(provided or {})


def loaded_objects() -> dict[str, Any]:
    """What each name has meant since `look_again`."""
    return {text: found for (text, _), found in _loaded.items()}


def _load(text: str, folder: Path) -> Any:
    name, _, attribute = text.rpartition(":")
    if not name or not attribute:
        raise ValueError(f"expected module:attribute, such as mine:Policy, got {text!r}")
    if "=" in attribute:
        raise ValueError(
            f"{name} takes no settings here, got {text!r}: name a subclass that sets them"
        )
    if name.endswith(".py"):
        file = folder / Path(name).expanduser()
        if not file.is_file():
            raise ValueError(f"cannot load {text}: there is no file {file}")
        folder, name = file.parent, file.stem
    # Last, so that the module finds its neighbours and none of them hides an installed package.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    invalidate_caches()
    try:
        module = _import_from(folder, name) or import_module(name)
        with _IMPORTING:
            refresh(module)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot import {name}: {explain(error)}") from error
    try:
        return _attribute(module, attribute)
    except AttributeError:
        known = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise ValueError(
            f"{getattr(module, '__file__', name)} has no attribute {attribute!r}; "
            f"it has: {', '.join(known[:30]) or 'no class or function'}"
        ) from None


def name_in_module(code: Any) -> str:
    """The `module:attribute` of a class or function, as its user would write it."""
    return f"{_ALIAS.sub(_PLAIN_NAME, code.__module__)}:{code.__qualname__}"


def explain(error: BaseException) -> str:
    """An error from a user's code in one line, with the last place in that code."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(("<", *_OURS, sys.prefix, sys.base_prefix))
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _attribute(module: ModuleType, path: str) -> Any:
    return reduce(getattr, filter(None, path.split(".")), module)


def _import_from(folder: Path, name: str) -> ModuleType | None:
    """Import a module that lies in `folder`: under an alias, if its name means something else."""
    top, dot, rest = name.partition(".")
    candidates = (folder / top / "__init__.py", folder / f"{top}.py")
    source = next((path.resolve() for path in candidates if path.is_file()), None)
    if source is None:
        return None
    with _IMPORTING:
        if _origin(top) != source:
            top = f"_{top}_{hashlib.sha256(bytes(source)).hexdigest()[:8]}"
            if top not in sys.modules:
                _execute(top, source)
        return import_module(top + dot + rest)


def _origin(name: str) -> Path | None:
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(util.find_spec(name), "origin", None)
    return Path(origin).resolve() if origin else None


def _execute(alias: str, source: Path) -> None:
    spec: Any = util.spec_from_file_location(alias, source)
    sys.modules[alias] = module = util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[alias]
        raise
