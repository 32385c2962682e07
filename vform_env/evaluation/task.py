"""What is flown: an environment's arguments, in a form that travels to workers and into files."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import gymnasium

from .._registration import MAX_STEPS
from ..checks import whole_number
from ..model.flock_model import FlockModel
from ..plugins import users_object
from ..simulation.disturbance import Disturbance
from ..simulation.scenario import parse_scenario, scenario_text

MAX_EPISODE_STEPS = 10_000


@dataclass(frozen=True, kw_only=True)
class Task:
    """The environment that policies are judged in. The fields are those of `VFormation-v0`."""

    num_birds: int = 7
    model: FlockModel | str | None = None
    """A `FlockModel`, or the `module:attribute` of one or of a cost function."""
    scenario: Disturbance | str | None = None
    goal_cost: float = 0.1
    max_steps: int = MAX_STEPS
    _folder: Path = field(default_factory=Path.cwd, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        whole_number("max_steps", self.max_steps, 1, MAX_EPISODE_STEPS)
        self.make_env()  # which checks the rest
        duration = max((each.duration for each in parse_scenario(self.scenario)), default=0)
        if duration > self.max_steps:
            raise ValueError(
                f"the scenario lasts {duration} steps, so no flock can recover within "
                f"the limit of {self.max_steps}: raise max_steps"
            )

    def make_env(self, *, render_mode: str | None = None) -> gymnasium.Env[Any, Any]:
        """Make the Gymnasium environment."""
        return gymnasium.make(
            "VFormation-v0",
            max_episode_steps=self.max_steps,
            disable_env_checker=True,
            num_birds=self.num_birds,
            model=self._model(),
            goal_cost=self.goal_cost,
            scenario=self.scenario,
            render_mode=render_mode,
        )

    def _model(self) -> FlockModel:
        if not isinstance(self.model, str):
            return _DEFAULT_MODEL if self.model is None else self.model
        found = users_object(self.model, self._folder if self._folder.is_dir() else Path.cwd())
        if isinstance(found, FlockModel):
            return found
        if not callable(found):
            raise ValueError(f"{self.model} must be a cost function or a FlockModel, got {found!r}")
        return FlockModel(cost_function=found)

    def _settings(self) -> dict[str, Any]:
        """The task as plain values, in which equal tasks are equal however they were spelt."""
        model = self._model()
        changed = {
            name: value
            for name, value in constants_of(model).items()
            if value != getattr(_DEFAULT_MODEL, name)
        }
        return {
            "birds": int(self.num_birds),
            "scenario": scenario_text(self.scenario),
            "model": changed,
            "cost_function": cost_name(model),
            "goal_cost": float(self.goal_cost),
            "max_steps": int(self.max_steps),
        }


_DEFAULT_MODEL = FlockModel()


def constants_of(model: FlockModel) -> dict[str, Any]:
    """The fields of a model that a file can hold: all but its cost function."""
    names = [item.name for item in fields(model) if item.name != "cost_function"]
    return {name: getattr(model, name) for name in names}


def cost_name(model: FlockModel) -> str | None:
    """The name of a model's own cost function, if it has one."""
    function = model.cost_function
    return None if function is None else getattr(function, "__name__", type(function).__name__)


def checked_task(task: Any) -> Task:
    """Return `task`, or the default one for None."""
    if not isinstance(task, Task | None):
        raise ValueError(f"task must be a Task, such as Task(num_birds=5), got {task!r:.80}")
    return task or Task()
