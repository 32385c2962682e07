"""The settings of a training run."""

import os
import shlex
from dataclasses import dataclass, fields, replace
from typing import Any

from vform_env.interface.checks import number, one_of, switch, whole_number
from vform_env.interface.policies import PolicySpec

from .problem import Problem, whole_numbers

_DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": {"steps": 3_000_000, "epochs": 3, "learning_rate": 1e-3, "noise": 0.2},
    "sac": {"steps": 300_000, "epochs": 16, "learning_rate": 3e-3},
    "imitation": {"steps": 500_000, "epochs": 20, "learning_rate": 3e-3, "noise": 0.03},
}
_FINE_TUNING = {"learning_rate": 3e-4, "noise": 0.08}
_MAX_LAYERS, _MAX_WIDTH = 6, 1024


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What decides the result of training. `train` describes each; None is the algorithm's own."""

    problem: Problem
    algo: str = "ppo"
    teacher: Any = None
    init: Any = None
    steps: Any = None
    seed: int = 0
    hidden: Any = (64, 64)
    epochs: Any = None
    learning_rate: Any = None
    noise: Any = None
    shaping: Any = None
    curriculum: Any = None
    openings: bool = False
    collision_penalty: float = 4.0
    shield: bool = False

    def checked(self) -> "Settings":
        """Fill in the algorithm's defaults, or say which setting is wrong."""
        algo = one_of("algo", self.algo, _DEFAULTS)
        defaults = _DEFAULTS[algo] | (_FINE_TUNING if self.init and algo == "ppo" else {})
        problem = self.problem
        flies_a_v = problem.is_undisturbed_v and problem.rules.model.cost_function is None
        defaults["curriculum"] = flies_a_v and algo != "imitation" and not self.init
        defaults["shaping"] = not problem.has_own_reward
        given = {name: getattr(self, name) for name in defaults}
        values = defaults | {name: value for name, value in given.items() if value is not None}
        if problem.has_own_reward and (values["shaping"] or values["curriculum"]):
            raise ValueError(
                f"shaping and the curriculum are for the plain V: {problem.rules.task.id} has a "
                "reward and starts of its own"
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
            teacher=PolicySpec.of(teacher) if algo == "imitation" else None,
            steps=whole_number("steps", values["steps"], 1, 10**12),
            seed=whole_number("seed", self.seed, 0, 2**32 - 1),
            hidden=whole_numbers("hidden", self.hidden, 1, _MAX_WIDTH, _MAX_LAYERS),
            epochs=whole_number("epochs", values["epochs"], 1, 1000),
            learning_rate=number("learning_rate", values["learning_rate"], 1e-8, 0.1),
            noise=None if algo == "sac" else number("noise", values["noise"], 1e-3, 1),
            shaping=switch("shaping", values["shaping"]),
            curriculum=switch("curriculum", values["curriculum"]),
            openings=bool(self.openings),
            shield=switch("shield", self.shield),
            collision_penalty=number("collision_penalty", self.collision_penalty, 0, 1e3),
        )

    def as_json(self) -> dict[str, Any]:
        """The settings as JSON values."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values |= values.pop("problem").as_json()
        return values | {
            "hidden": list(self.hidden),
            "teacher": self.teacher and self.teacher.label,
            "init": self.init and os.fspath(self.init),
        }

    def command(self, out: str) -> str | None:
        """The command that trains this again; None if it needs an object that has no name."""
        words = self.problem.flags()
        if words is None or not (self.teacher is None or isinstance(self.teacher.source, str)):
            return None
        # Later defaults may differ, so it relies on none.
        values = self.as_json() | dict.fromkeys(["env", "model", "scenario"]) | {"out": out}
        for name, value in values.items():
            flag = name.replace("_", "-")
            if name == "shared":
                words.append("--shared" if value else "--central")
            elif isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            elif value is not None:
                text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
                words += [f"--{flag}", text]
        return shlex.join(["vform", "train", *words])
