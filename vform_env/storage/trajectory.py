"""The record of one run, and its file."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .. import files
from ..checks import Array, finite_array, number, switch, whole_number
from ..evaluation.task import MAX_EPISODE_STEPS, constants_of
from ..model.flock_model import FlockModel
from ..policy.decision import Decision, Round
from ..simulation.rules import MAX_BIRDS

_KIND, _VERSION = "trajectory", 1
_ARRAYS = ("positions", "velocities", "present", "costs", "terms", "collisions", "actions")
_PLAIN = ("policy", "seed", "success", "goal_cost", "scenario", "cost_function")
_LARGEST = 1e100  # squares of it are finite


@dataclass(frozen=True, kw_only=True, eq=False)
class Trajectory:
    """One run of T steps. States hold T + 1 entries, the start's first, in the world frame."""

    positions: Array
    """(T + 1, birds, 2)"""
    velocities: Array
    """(T + 1, birds, 2)"""
    present: Array
    """(T + 1, birds): False for a bird that has left."""
    costs: Array
    """(T + 1,): J."""
    terms: Array
    """(T + 1, 3): clear view, velocity matching, upwash."""
    collisions: Array
    """(T + 1,): the pairs that collided on the way to each state."""
    actions: Array
    """(T, birds, 2): action t leads from state t to state t + 1."""
    decisions: tuple[Decision | None, ...]
    """T entries: the policy's account of each action."""
    success: bool
    policy: str
    seed: int | None
    goal_cost: float
    model: FlockModel
    """The constants alone. A cost function is code, and is never stored."""
    cost_function: str | None = None
    """The name of the task's own cost function, if it had one."""
    scenario: str | None = None

    @property
    def steps(self) -> int:
        return len(self.actions)

    def save(self, path: files.PathLike) -> None:
        """Write a `.npz` file, without pickle."""
        header = {name: getattr(self, name) for name in _PLAIN}
        header["model"] = constants_of(self.model)
        header["decisions"] = [decision and _plain(asdict(decision)) for decision in self.decisions]
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        files.write_npz(path, _KIND, _VERSION, header, arrays)

    @classmethod
    def load(cls, path: files.PathLike) -> "Trajectory":
        """Read a file from `save`, or raise a ValueError that says what is wrong with it."""
        header, arrays = files.read_npz(path, _KIND, _VERSION)
        try:
            checked = _checked_arrays(arrays)
            return cls(**checked, **_checked_header(header, *checked["actions"].shape[:2]))
        except KeyError as error:
            raise ValueError(f"{path} is damaged: {error} is missing") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"{path} is damaged: {error}") from None


def _plain(value: Any) -> Any:
    """For JSON: NumPy's scalars as Python's, and a number that is not finite as its name."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value


def _checked_arrays(arrays: dict[str, Array]) -> dict[str, Any]:
    if arrays["actions"].ndim != 3:
        raise ValueError(f"actions must be (steps, birds, 2), got {arrays['actions'].shape}")
    steps = whole_number("the number of steps", len(arrays["actions"]), 0, MAX_EPISODE_STEPS)
    birds = whole_number("the number of birds", arrays["actions"].shape[1], 2, MAX_BIRDS)
    states, flock = (steps + 1,), (steps + 1, birds, 2)
    shapes = (flock, flock, flock[:2], states, (*states, 3), states, (steps, birds, 2))
    checked = {}
    for name, shape in zip(_ARRAYS, shapes, strict=True):
        checked[name] = finite_array(name, arrays[name].astype(float), shape)
        if name != "actions" and abs(checked[name]).max() > _LARGEST:
            raise ValueError(f"{name} must be smaller than {_LARGEST:g}")
    if not np.square(checked["velocities"]).sum(axis=2).all():
        raise ValueError("a bird has zero velocity")
    if (checked["present"] != 0).sum(axis=1).min() < 2:
        raise ValueError("fewer than two birds are present")
    for name, highest in (("costs", _LARGEST), ("collisions", birds**2)):
        for value in (checked[name].min(), checked[name].max()):
            number(f"each of {name}", value.item(), 0, highest)
    return checked | {
        "present": checked["present"] != 0,
        "collisions": checked["collisions"].astype(np.int64),
    }


def _checked_header(header: dict[str, Any], steps: int, birds: int) -> dict[str, Any]:
    for name in ("policy", "scenario", "cost_function"):
        if not isinstance(header[name], str if name == "policy" else str | None):
            raise ValueError(f"{name} must be text, got {header[name]!r:.60}")
    switch("success", header["success"])
    number("goal_cost", header["goal_cost"], 0)
    if header["seed"] is not None:
        whole_number("seed", header["seed"], 0)
    if len(header["decisions"]) != steps:
        raise ValueError(f"it has {len(header['decisions'])} decisions for {steps} steps")
    return {name: header[name] for name in _PLAIN} | {
        "model": FlockModel(**header["model"]),
        "decisions": tuple(_decision(entry, birds) for entry in header["decisions"]),
    }


def _decision(entry: Any, birds: int) -> Decision | None:
    if entry is None:
        return None

    def members(group: Any) -> tuple[int, ...]:
        return tuple(whole_number("a bird in a round", bird, 0, birds - 1) for bird in group)

    rounds = tuple(
        Round(
            members(item["winners"]),
            tuple(map(members, item["neighborhoods"])),
            tuple(map(float, item["costs"])),
        )
        for item in entry["rounds"]
    )
    if any(not len(item.winners) == len(item.neighborhoods) == len(item.costs) for item in rounds):
        raise ValueError("a round must have one neighbourhood and one cost for each winner")
    measures = ("horizon", "neighborhood_size", "level", "lookahead_cost")
    return Decision(
        **{name: None if entry[name] is None else float(entry[name]) for name in measures},
        rounds=rounds,
        messages=whole_number("messages", entry["messages"], 0),
        evaluations=whole_number("evaluations", entry["evaluations"], 0),
    )
