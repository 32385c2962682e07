"""A recipe for a policy: where it comes from, and its settings. It travels to worker processes."""

import hashlib
import inspect
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..checks import one_of
from ..files import WEIGHTS_NAME
from ..plugins import explain, installed, plugin, users_object
from .calling import follows_protocol, is_local, parameters_of, restart
from .copying import fresh_copy
from .factories import call_factory, is_factory, is_policy

_NAMES, _LOADERS = "vform.policies", "vform.policy_files"
_WITH_SETTINGS = re.compile(r"(.+?):\s*(\w[\w-]*\s*=.*)")
_WITH_SWITCH = re.compile(r"(.+)\+\s*(shield|per[-_]bird)", re.IGNORECASE)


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
    per_bird: bool = False
    """Whether the source is one bird's policy, for `PerBird`."""
    shield: bool = False
    """Whether a shield goes around the policy, mix included."""

    @classmethod
    def of(cls, policy: Any) -> "PolicySpec":
        """From any source. Text may end in settings, as in "dampc:preset=paper,max_horizon=2".

        After those may come "+per-bird" and "+shield".
        """
        if isinstance(policy, PolicySpec):
            return policy
        if not isinstance(policy, str | os.PathLike):
            return cls(policy)
        text, settings = os.fspath(policy).strip(), {}
        if match := _WITH_SWITCH.fullmatch(text):
            switch: dict[str, Any] = {match[2].lower().replace("-", "_"): True}
            return replace(cls.of(match[1]), **switch)
        if match := _WITH_SETTINGS.fullmatch(text):
            text, settings = match[1], parse_settings(match[2].split(","))
        return cls(text.lower() if text.lower() in installed(_NAMES) else text, settings)

    @property
    def label(self) -> str:
        """What tables and files call the policy."""
        label = self.name or _with_settings(_name_of(self.source), self.settings)
        if not self.name:
            label += "+per-bird" * self.per_bird + "+shield" * self.shield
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

    @property
    def code(self) -> Any:
        """The class, function or object that the source names; for a file, its loader."""
        return _loader(file) if (file := self._file()) else self._maker()

    def takes(self, setting: str) -> bool:
        """Whether the policy has a setting of this name."""
        names = self._setting_names()
        return setting not in ("env", "seed") and (setting in names or "**" in names)

    def with_defaults(self, settings: Mapping[str, Any]) -> "PolicySpec":
        """Add settings. The policy's own win."""
        return replace(self, settings={**settings, **self.settings})

    def with_switches(self, *, per_bird: bool = False, shield: bool = False) -> "PolicySpec":
        """Apply `--per-bird` to the user's own code, in the mix too, and `--shield` to all."""
        mix = self.mix and (self.mix[0], self.mix[1].with_switches(per_bird=per_bird))
        per_bird = self.per_bird or (per_bird and self._may_be_actor())
        return replace(self, mix=mix, per_bird=per_bird, shield=self.shield or shield)

    def environment_defaults(self, num_birds: int) -> dict[str, Any]:
        """The `neighbors`, `message_size` or `max_steps` that the policy wants, if any."""
        file, maker = self._file(), self.code
        wanted = self.mix[1].environment_defaults(num_birds) if self.mix else {}
        if is_local(maker):  # it came ready-made, and fits only what it was built for
            built_for = {name: getattr(maker.rules, name) for name in ("neighbors", "message_size")}
            wanted |= {name: value for name, value in built_for.items() if value}
        if hook := getattr(maker, "environment_defaults", None):
            wanted = hook(num_birds, {**self.settings, **({"path": file} if file else {})}) | wanted
        return wanted

    def is_local(self, env: Any) -> bool:
        """Whether, in `env`, each bird acts on its own observation alone. It builds the policy."""
        return is_local(self.build(env, 0))

    def build(self, env: Any, seed: int | None) -> Any:
        """Return a fresh policy for `env`."""
        maker = self._maker()
        for setting in self.settings:
            if not self.takes(setting):
                known = list(filter(self.takes, self._setting_names()))
                one_of(f"setting of {_name_of(self.source)}", setting, known)
        try:
            policy = self._built(maker, env, seed)
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, ValueError | ImportError) else explain(error)
            raise ValueError(f"cannot build the policy {self.label}: {cause}") from error
        if not is_policy(policy):
            raise ValueError(
                f"{self.label} gave {policy!r:.60}, which is not a policy: expected an object with "
                "predict(observation, state), or a function of the observation"
            )
        if self.mix:
            birds, other = self.mix
            policy = _tool("mixed")(env, policy, other.build(env, seed), birds)
        return shielded(env, policy) if self.shield else policy

    def _built(self, maker: Any, env: Any, seed: int | None) -> Any:
        settings = dict(self.settings)
        if self.per_bird and self._may_be_actor():
            if inspect.isroutine(maker) and is_factory(maker):
                batched = {"batched": settings.pop("batched", None)}
                maker, settings = call_factory(maker, env, seed, settings), batched
            elif not inspect.isclass(maker):
                restart(maker := fresh_copy(maker), seed)
            if follows_protocol(maker):
                return maker
            return _tool("per_bird")(env, maker, seed, **settings)
        if is_factory(maker):
            return call_factory(maker, env, seed, settings)
        restart(policy := fresh_copy(maker), seed)
        return policy

    def _may_be_actor(self) -> bool:
        """Whether this is a user's code that does not fly whole flocks by its very kind."""
        if isinstance(self.source, str) and (self.source in installed(_NAMES) or self._file()):
            return False
        return not hasattr(self._maker(), "for_birds")

    def _setting_names(self) -> tuple[str, ...]:
        if file := self._file():
            return parameters_of(_loader(file))[3:]  # after env, seed and path
        maker = self._maker()
        names = parameters_of(maker) if is_factory(maker) else ()
        if self.per_bird and self._may_be_actor():
            return (*(names or parameters_of(maker)[1:]), "batched")
        return names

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


def shielded(env: Any, policy: Any) -> Any:
    """Put the shield around a built policy, which goes on as it was."""
    return _tool("shield")(env, policy)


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


def _tool(name: str) -> Any:
    return plugin("vform.tools", name)
