"""Which modules are a user's own, and running them again after they were edited."""

import ast
import json
import sys
import sysconfig
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from importlib import invalidate_caches, metadata
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from urllib.parse import urlparse
from urllib.request import url2pathname

_ROOT = Path(__file__).resolve().parents[1]
_OUR_FOLDERS = (_ROOT / "vform_env", _ROOT / "controllers")
_SITES = {"site-packages", "dist-packages"}

_stamps: dict[ModuleType, tuple[object, object]] = {}
"""For each module: its `__spec__`, which a reload renews, and its file's time and size."""


@cache
def is_own_file(file: str | None) -> bool:
    """Whether code from this file is a user's: not Python's, a library's or ours.

    A notebook's cell and the prompt count as files.
    """
    if not file or file.startswith("<"):
        return file is not None and not file.startswith("<frozen")
    path = Path(file).resolve()
    return not (_SITES & set(path.parts) or _library_folders() & {path, *path.parents})


def own_modules() -> dict[str, ModuleType]:
    """The user's modules that are loaded, but for the script; each after those that it imports."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if (file := _file_of(module)).endswith(".py")
        and name not in ("__main__", "__mp_main__")
        and is_own_file(file)
    }


def forget_own_modules(keep: Collection[str]) -> None:
    """Have them imported anew. A package with compiled parts cannot be, and stays too."""
    own = own_modules()
    compiled = {
        name.partition(".")[0]
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] in own and _file_of(module).endswith(tuple(EXTENSION_SUFFIXES))
    }
    for name in own:
        if name not in keep and name.partition(".")[0] not in compiled:
            del sys.modules[name]
    invalidate_caches()


def note_sources() -> None:
    """Take each module that was loaded or reloaded since the last call to match its file."""
    for module in own_modules().values():
        if module not in _stamps or _stamps[module][0] is not module.__spec__:
            _stamps[module] = module.__spec__, _stamp(module)


def refresh(module: ModuleType) -> None:
    """If a module or one of its helpers was edited, run them all again, as a reload does."""
    note_sources()
    own = list(own_modules().values())
    edited = {each for each in own if _stamp(each) not in (_stamps[each][1], None)}
    group = _with_helpers(module, own) if edited and module in own else set()
    if not edited & group:
        return
    for each in filter(group.__contains__, own):
        with suppress(OSError):  # Python would trust it after an edit within the same second
            Path(vars(each).get("__cached__") or "").unlink()
        if each.__spec__ and each.__spec__.loader:
            each.__spec__.loader.exec_module(each)
    _stamps.update({each: (each.__spec__, _stamp(each)) for each in group})


def _file_of(module: object) -> str:
    """Without waking a module that loads lazily."""
    if not isinstance(module, ModuleType):
        return ""
    return str(object.__getattribute__(module, "__dict__").get("__file__"))


def _stamp(module: ModuleType) -> tuple[int, int] | None:
    try:
        status = Path(str(module.__file__)).stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _with_helpers(module: ModuleType, own: list[ModuleType]) -> set[ModuleType]:
    group, waiting = {module}, [module]
    while waiting:
        names = set(_imported_names(waiting.pop()))
        found = {it for it in own if it.__name__.rpartition(".")[2] in names and _stamp(it)} - group
        group |= found
        waiting += found
    return group


def _imported_names(module: ModuleType) -> Iterator[str]:
    with suppress(OSError):
        for node in ast.walk(ast.parse(Path(str(module.__file__)).read_bytes(), module.__name__)):
            if isinstance(node, ast.alias):
                yield from node.name.split(".")
            elif isinstance(node, ast.ImportFrom):
                yield from (node.module or "").split(".")


@cache
def _library_folders() -> frozenset[Path]:
    """Python's, ours, and those of libraries that are installed outside site-packages."""
    folders = {*_OUR_FOLDERS, Path(sysconfig.get_path("stdlib")).resolve()}
    for package in metadata.distributions():
        home = Path(str(package.locate_file(""))).resolve()
        if not _SITES & set(home.parts):  # as after pip install --target
            records = (package.read_text("RECORD") or "").splitlines()
            folders |= {home / line.split(",")[0].split("/")[0] for line in records if line}
        with suppress(ValueError, KeyError, TypeError):
            origin = json.loads(package.read_text("direct_url.json") or "")
            folder = Path(url2pathname(urlparse(origin["url"]).path)).resolve()
            # An editable project that needs vform, or in which the user works, is theirs.
            theirs = "vform" in " ".join([package.name, *(package.requires or ())])
            if origin["dir_info"]["editable"] and not (theirs or Path.cwd().is_relative_to(folder)):
                folders.add(folder)
    return frozenset(folders)
