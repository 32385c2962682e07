"""An environment's `spec` in plain values, so that `spec.to_json()` round-trips."""

from collections.abc import Mapping
from dataclasses import replace
from inspect import isfunction
from typing import Any

from gymnasium.envs.registration import EnvSpec

from ..configuration import plain
from ..model.flock_model import FlockModel
from ..model.model_settings import model_of, model_settings
from ..policy.spec import PolicySpec
from ..simulation.rules import Rules
from ..simulation.scenario import name_of, parse_scenario, settings_of
from ..tasks.registry import task_name


class PlainSpec:
    """Rewrites the objects in the spec that `gym.make` sets. One with no name stays an object."""

    rules: Rules
    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, kwargs=_plain_arguments(spec.kwargs, self.rules))


def _plain_arguments(given: Mapping[str, Any], rules: Rules) -> dict[str, Any]:
    arguments = plain(given)
    if isinstance(arguments.get("model"), FlockModel):
        arguments["model"] = changes = model_settings(rules.model, model_of(rules.task.model))
        function = changes.get("cost_function")
        if function is not None and _has_name(function):
            changes["cost_function"] = f"{function.__module__}:{function.__qualname__}"
    if not isinstance(arguments.get("scenario"), str | None):
        arguments["scenario"] = [
            {"name": name_of(each), **plain(settings_of(each))} if _rebuilds(each) else each
            for each in parse_scenario(arguments["scenario"])
        ]
    if arguments.get("task") is not None:
        arguments["task"] = task_name(arguments["task"])
    defender = arguments.get("defender", "")
    if not (isinstance(defender, str | type) or isfunction(defender)):
        arguments["defender"] = PolicySpec.of(defender)  # each wrapper deep-copies the spec
    return arguments


def _has_name(code: Any) -> bool:
    return "<" not in code.__qualname__


def _rebuilds(disturbance: Any) -> bool:
    """Whether its name and settings say all. Only a dataclass promises that."""
    return _has_name(type(disturbance)) and "__dataclass_fields__" in vars(type(disturbance))
