"""An environment's `spec` in plain values, so that `spec.to_json()` round-trips."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from inspect import isfunction
from typing import Any

from gymnasium.envs.registration import EnvSpec, registry

from ..configuration import is_plain, plain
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
        if spec and spec.kwargs.get("task") is not None:
            _warn_of_another_limit(spec, self.rules)


def _warn_of_another_limit(spec: EnvSpec, rules: Rules) -> None:
    """Gymnasium takes the step limit from the id, and an environment has no say in it."""
    task, limit = rules.task, getattr(registry.get(spec.id), "max_episode_steps", None)
    by_the_id = limit is not None and spec.kwargs.get("max_episode_steps", limit) == limit
    if by_the_id and spec.id != task.id and limit != task.max_steps:
        warnings.warn(
            f"{task.id} lasts {task.max_steps} steps, but made as {spec.id} it ends after {limit}, "
            "unless you pass max_episode_steps. Make it by its own id; vform_env.register gives "
            "your task one",
            stacklevel=4,
        )


def _plain_arguments(given: Mapping[str, Any], rules: Rules) -> dict[str, Any]:
    arguments = plain(given)
    if isinstance(arguments.get("model"), FlockModel):
        arguments["model"] = changes = model_settings(rules.model, model_of(rules.task.model))
        function = changes.get("cost_function")
        if function is not None and _has_name(function):
            changes["cost_function"] = f"{function.__module__}:{function.__qualname__}"
    if not is_plain(arguments.get("scenario")):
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
