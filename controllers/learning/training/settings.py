"""The settings of a training run."""

import os
import shlex
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from vform_env.checks import number, one_of, switch, whole_number
from vform_env.model.flock_model import FlockModel
from vform_env.policy.spec import PolicySpec
from vform_env.simulation.rules import MAX_BIRDS, Rules, rules_of

from ..inference.agent import Fit, describe

_DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": {"steps": 3_000_000, "epochs": 3, "learning_rate": 1e-3, "noise": 0.2},
    "sac": {"steps": 300_000, "epochs": 16, "learning_rate": 3e-3},
    "imitation": {"steps": 500_000, "epochs": 20, "learning_rate": 3e-3, "noise": 0.03},
}
_FINE_TUNING = {"learning_rate": 3e-4, "noise": 0.08}
_MAX_SIZES, _MAX_LAYERS, _MAX_WIDTH = 16, 6, 1024


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What decides the result of training. `train` describes each; None is the algorithm's own."""

    algo: str = "ppo"
    birds: Any = (7,)
    shared: bool = True
    neighbors: int | None = None
    teacher: Any = None
    init: Any = None
    steps: Any = None
    seed: int = 0
    hidden: Any = (64, 64)
    epochs: Any = None
    learning_rate: Any = None
    noise: Any = None
    shaping: bool = True
    curriculum: Any = None
    openings: bool = False
    collision_penalty: float = 4.0
    model: FlockModel = field(default_factory=FlockModel)
    goal_cost: float = 0.1

    def checked(self) -> "Settings":
        """Fill in the algorithm's defaults, or say which setting is wrong."""
        algo = one_of("algo", self.algo, _DEFAULTS)
        defaults = _DEFAULTS[algo] | (_FINE_TUNING if self.init and algo == "ppo" else {})
        flies_a_v = self.model.cost_function is None
        defaults["curriculum"] = flies_a_v and algo != "imitation" and not self.init
        given = {name: getattr(self, name) for name in defaults}
        values = defaults | {name: value for name, value in given.items() if value is not None}
        birds = tuple(sorted(set(_numbers("birds", self.birds, 2, MAX_BIRDS, _MAX_SIZES))))
        Rules.checked(model=self.model, goal_cost=self.goal_cost, neighbors=self.neighbors)
        if not switch("shared", self.shared) and (len(birds) > 1 or self.neighbors):
            raise ValueError(
                "a central policy sees the whole of one flock size: give one, and no neighbors"
            )
        if self.teacher is not None and algo != "imitation":
            raise ValueError(f"{algo} has no teacher: use algo imitation, then fine-tune with init")
        if algo == "sac" and (self.init or self.noise is not None):
            raise ValueError("sac takes no init and no noise: it starts afresh and tunes its own")
        if switch("openings", self.openings) and algo == "imitation":
            raise ValueError("openings are for ppo and sac: a teacher flies whole episodes")
        teacher = "slots" if self.teacher is None else self.teacher
        return replace(
            self,
            birds=birds,
            neighbors=self.neighbors and int(self.neighbors),
            teacher=PolicySpec.of(teacher) if algo == "imitation" else None,
            steps=whole_number("steps", values["steps"], 1, 10**12),
            seed=whole_number("seed", self.seed, 0, 2**32 - 1),
            hidden=_numbers("hidden", self.hidden, 1, _MAX_WIDTH, _MAX_LAYERS),
            epochs=whole_number("epochs", values["epochs"], 1, 1000),
            learning_rate=number("learning_rate", values["learning_rate"], 1e-8, 0.1),
            noise=None if algo == "sac" else number("noise", values["noise"], 1e-3, 1),
            shaping=switch("shaping", self.shaping),
            curriculum=switch("curriculum", values["curriculum"]),
            openings=bool(self.openings),
            collision_penalty=number("collision_penalty", self.collision_penalty, 0, 1e3),
            goal_cost=float(self.goal_cost),
        )

    @property
    def fit(self) -> Fit:
        """The flocks that the trained agent is for."""
        low, high = self.birds[0], self.birds[-1]
        return Fit(self.shared, low, high, self.neighbors, describe(self.model))

    def as_json(self) -> dict[str, Any]:
        """The settings as JSON values."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {
            "birds": list(self.birds),
            "hidden": list(self.hidden),
            "teacher": self.teacher and self.teacher.label,
            "init": self.init and os.fspath(self.init),
            "model": describe(self.model),
        }

    def command(self, out: str, task: str | None) -> str | None:
        """The command that trains this again; None if the teacher or model is a Python object."""
        named_teacher = self.teacher is None or isinstance(self.teacher.source, str)
        if not (named_teacher and (task or self.model == FlockModel())):
            return None
        # Later defaults may differ, so it relies on none.
        words = ["vform", "train"]
        for name, value in (self.as_json() | {"model": None, "task": task, "out": out}).items():
            flag = name.replace("_", "-")
            if name == "shared":
                words.append("--shared" if value else "--central")
            elif isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            elif value is not None:
                text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
                words += [f"--{flag}", text]
        return shlex.join(words)


def flock_model(model: FlockModel | str | None) -> FlockModel:
    """The model that `train`'s argument stands for."""
    if not isinstance(model, str):
        return Rules.checked(model=model).model
    from vform_env.evaluation import Task

    return rules_of(Task(model=model).make_env()).model


def _numbers(name: str, value: Any, low: int, high: int, most: int) -> tuple[int, ...]:
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not 1 <= len(values) <= most:
        raise ValueError(f"{name} must hold 1 to {most} numbers, got {len(values)}")
    return tuple(whole_number(name, each, low, high) for each in values)
