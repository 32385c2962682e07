"""A recipe for a policy: where it comes from, and its settings. It travels to worker processes."""

import copy
import hashlib
import inspect
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..checks import one_of
from ..files import WEIGHTS_NAME
from ..plugins import explain, installed, plugin, users_object
from .runner import Runner, parameters_of, restart

_NAMES, _LOADERS = "vform.policies", "vform.policy_files"
_WITH_SETTINGS = re.compile(r"(.+?):\s*(\w[\w-]*\s*=.*)")


@dataclass(frozen=True)
class PolicySpec:
    """How to build a policy, anew for every run."""

    source: Any
    """A name, `module:attribute` or a file; or a class, a factory, a policy or a plain function."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    mix: "tuple[tuple[int, ...], PolicySpec] | None" = None
    """Some birds, and the policy that flies them instead."""
    name: str | None = None
    """What to call it, in place of its source and settings."""
    folder: Path = field(default_factory=Path.cwd)

    @classmethod
    def of(cls, policy: Any) -> "PolicySpec":
        """From any source. Text may end in settings, as in "dampc:preset=paper,max_horizon=2"."""
        if isinstance(policy, PolicySpec):
            return policy
        if not isinstance(policy, str | os.PathLike):
            return cls(policy)
        text, settings = os.fspath(policy).strip(), {}
        if match := _WITH_SETTINGS.fullmatch(text):
            text, settings = match[1], parse_settings(match[2].split(","))
        return cls(text.lower() if text.lower() in installed(_NAMES) else text, settings)

    @property
    def label(self) -> str:
        """What tables and files call the policy."""
        label = self.name or _with_settings(_name_of(self.source), self.settings)
        if self.mix:
            label += f" with {','.join(map(str, self.mix[0]))}={self.mix[1].label}"
        return label

    @property
    def digest(self) -> str | None:
        """A fingerprint of the policy's file, if it has one."""
        own = None
        if file := self._file():
            with file.open("rb") as stream:
                own = hashlib.file_digest(stream, "sha256").hexdigest()[:16]
        return "+".join(filter(None, [own, self.mix and self.mix[1].digest])) or None

    def takes(self, setting: str) -> bool:
        """Whether the policy has a setting of this name."""
        names = self._setting_names()
        return setting not in ("env", "seed") and (setting in names or "**" in names)

    def with_defaults(self, settings: Mapping[str, Any]) -> "PolicySpec":
        """Add settings. The policy's own win."""
        return replace(self, settings={**settings, **self.settings})

    def build(self, env: Any, seed: int | None) -> Any:
        """Return a fresh policy for `env`."""
        maker = self._maker()
        for setting in self.settings:
            if not self.takes(setting):
                known = list(filter(self.takes, self._setting_names()))
                one_of(f"setting of {_name_of(self.source)}", setting, known)
        try:
            policy = (self._call if _is_factory(maker) else _fresh)(maker, env, seed)
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, ValueError | ImportError) else explain(error)
            raise ValueError(f"cannot build the policy {self.label}: {cause}") from error
        if not (hasattr(policy, "predict") or callable(policy)):
            raise ValueError(
                f"{self.label} gave {policy!r:.60}, which is not a policy: expected an object with "
                "predict(observation, state), or a function of the observation"
            )
        if self.mix:
            birds, other = self.mix
            pair = ((policy, self.label), (other.build(env, seed), other.label))
            shape = (env.unwrapped.rules.num_birds, 2)
            # Our policies go in bare, so that they can be told which birds are theirs.
            runners = [
                each if hasattr(each, "_commanded") else Runner(each, shape, label, seed)
                for each, label in pair
            ]
            return plugin("vform.tools", "mixed")(env, *runners, birds)
        return policy

    def _setting_names(self) -> tuple[str, ...]:
        if file := self._file():
            return parameters_of(_loader(file))[3:]  # after env, seed and path
        maker = self._maker()
        return parameters_of(maker) if _is_factory(maker) else ()

    def _call(self, maker: Callable[..., Any], env: Any, seed: int | None) -> Any:
        parameters = parameters_of(maker)
        arguments = [env] if parameters and next(iter(parameters)) != "seed" else []
        seeding = {"seed": seed} if "seed" in parameters or "**" in parameters else {}
        return maker(*arguments, **seeding, **self.settings)

    def _maker(self) -> Any:
        source = self.source
        if not isinstance(source, str):
            return source
        if source in installed(_NAMES):
            return plugin(_NAMES, source)
        if file := self._file():
            return lambda env, seed, **settings: _loader(file)(env, seed, file, **settings)
        if ":" in source:
            return users_object(source, self._folder())
        try:
            return one_of("policy", source, installed(_NAMES))
        except ValueError as error:
            if meant := self._nearby():
                raise ValueError(f"unknown policy {source!r}: did you mean {meant}?") from None
            files = "".join(f", a .{suffix} file" for suffix in installed(_LOADERS))
            raise ValueError(f"{error}. Your own may be module:attribute{files}") from None

    def _nearby(self) -> str:
        """What an unknown name may stand for, if it is a path that lacks its ending."""
        path = self._folder() / Path(self.source).expanduser()
        if path.suffix == ".py":
            return f"{self.source}:NAME, with the name of your class or function"
        endings = [end for end in installed(_LOADERS) if Path(f"{path}.{end}").is_file()]
        return " or ".join(f"{self.source}.{end}" for end in endings)

    def _file(self) -> Path | None:
        if not isinstance(self.source, str):
            return None
        file = self._folder() / Path(self.source).expanduser()
        if self.source not in ("", *installed(_NAMES)) and (file / WEIGHTS_NAME).is_file():
            return file / WEIGHTS_NAME
        if file.suffix.lower()[1:] not in installed(_LOADERS):
            return None
        if not file.is_file():
            raise ValueError(f"there is no policy file {file}")
        return file

    def _folder(self) -> Path:
        return self.folder if self.folder.is_dir() else Path.cwd()  # as on another machine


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


def _loader(file: Path) -> Any:
    return plugin(_LOADERS, file.suffix.lower()[1:])


def _with_settings(name: str, settings: Mapping[str, Any]) -> str:
    items = [
        f"{key}={json.dumps(value) if isinstance(value, bool) else value}"
        for key, value in sorted(settings.items())
    ]
    return f"{name}:{','.join(items)}" if items else name


def _name_of(source: Any) -> str:
    if isinstance(source, partial):
        return _with_settings(_name_of(source.func), source.keywords)
    return source if isinstance(source, str) else getattr(source, "__name__", type(source).__name__)


def _is_factory(maker: Any) -> bool:
    """Whether this builds a policy, rather than being one."""
    if inspect.isclass(maker):
        return True
    if not (inspect.isroutine(maker) or isinstance(maker, partial)):
        return False
    first, *others = parameters_of(maker) or ("env",)
    return "env" in first or first == "e" or "seed" in (first, *others)


def _fresh(policy: Any, env: Any, seed: int | None) -> Any:
    """A copy of a policy that came ready-made, so that no run inherits another's state."""
    flock = getattr(env, "unwrapped", env)
    shared = (env, flock, getattr(flock, "_display", None))  # the copy must see the real ones
    with suppress(TypeError, RuntimeError):  # it holds a socket, a lock or a torch graph
        policy = copy.deepcopy(policy, {id(each): each for each in shared})
    restart(policy, seed)
    return policy
