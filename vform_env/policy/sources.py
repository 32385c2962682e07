"""Finding a policy from its text: an installed name, a file, or `module:attribute`."""

from pathlib import Path
from typing import Any

from ..checks import one_of
from ..files import WEIGHTS_NAME
from ..plugins import installed, plugin, users_object

_NAMES, _LOADERS = "vform.policies", "vform.policy_files"


def is_installed(source: Any) -> bool:
    """Whether this is the name of a policy, ours or another package's."""
    return isinstance(source, str) and source in installed(_NAMES)


def file_of(source: Any, folder: Path) -> Path | None:
    """The file that `source` names, if it is of a kind that has a loader."""
    if not isinstance(source, str):
        return None
    file = folder / Path(source).expanduser()
    if source and not is_installed(source) and (file / WEIGHTS_NAME).is_file():
        return file / WEIGHTS_NAME
    if file.suffix.lower()[1:] not in installed(_LOADERS):
        return None
    if not file.is_file():
        raise ValueError(f"there is no policy file {file}")
    return file


def code_of(source: Any, folder: Path) -> Any:
    """The class, function or object that `source` names; for a file, its loader."""
    if not isinstance(source, str):
        return source
    if is_installed(source):
        return plugin(_NAMES, source)
    if file := file_of(source, folder):
        return plugin(_LOADERS, file.suffix.lower()[1:])
    if ":" in source:
        return users_object(source, folder)
    try:
        return one_of("policy", source, installed(_NAMES))
    except ValueError as error:
        if meant := _nearby(source, folder):
            raise ValueError(f"unknown policy {source!r}: did you mean {meant}?") from None
        if "/" in source:
            raise ValueError(f"there is no policy file or training folder {source}") from None
        files = "".join(f", a .{suffix} file" for suffix in installed(_LOADERS))
        raise ValueError(f"{error}. Your own may be module:attribute{files}") from None


def is_sb3(source: Any) -> bool:
    """Whether this is a Stable-Baselines3 model, its policy, or the `predict` of either."""
    if getattr(source, "__name__", None) == "predict":
        source = getattr(source, "__self__", None)
    return any(kind.__module__.startswith("stable_baselines3.") for kind in type(source).__mro__)


def wrapped_sb3(policy: Any) -> Any:
    """The Stable-Baselines3 model that this is, or forwards its attributes to; or else None."""
    model = getattr(getattr(policy, "get_vec_normalize_env", None), "__self__", None)
    return model if is_sb3(model) else None


def refuse_lost_statistics(policy: Any) -> None:
    """Raise ValueError for a wrapped model that would be refused if it came bare."""
    if model := wrapped_sb3(policy):
        from_sb3(model, ready=True)


def from_sb3(model: Any, *, ready: bool = False) -> Any:
    """A factory, or a ready object, that applies the model's statistics and is safe to copy."""
    made = plugin("vform.tools", "sb3")(model, attacker=ready)
    made.__name__ = type(getattr(model, "__self__", model)).__name__
    return made


def _nearby(source: str, folder: Path) -> str:
    """What an unknown name may stand for, if it is a path that lacks its ending."""
    path = folder / Path(source).expanduser()
    if path.suffix == ".py":
        return f"{source}:NAME, with the name of your class or function"
    endings = [end for end in installed(_LOADERS) if Path(f"{path}.{end}").is_file()]
    return " or ".join(f"{source}.{end}" for end in endings)
