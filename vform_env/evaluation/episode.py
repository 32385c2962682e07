"""The one loop that flies a policy, and records what happens."""

import math
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
from numba.core import event

from ..checks import Array
from ..model.flock_model import Terms
from ..policy.decision import Decision
from ..policy.runner import Runner
from ..policy.spec import PolicySpec
from ..rendering.display import display_of
from ..simulation.scenario import scenario_text
from ..storage.trajectory import Trajectory
from .task import cost_name


class _Compilations(event.Listener):
    """Counts the times that numba compiles a kernel, or loads one from its cache."""

    count = 0

    def on_start(self, _: event.Event) -> None:
        self.count += 1

    def on_end(self, _: event.Event) -> None:
        self.count += 1


_COMPILATIONS = _Compilations()
event.register("numba:compiler_lock", _COMPILATIONS)


class Episode:
    """One run of a built policy in a Gymnasium environment, a step at a time. It resets `env`."""

    def __init__(
        self,
        env: Any,
        policy: Any,
        *,
        seed: int | None = None,
        options: dict[str, Any] | None = None,
        label: str | None = None,
    ) -> None:
        self._env, self._flock, self._seed = env, env.unwrapped, seed
        self._label = label or PolicySpec(policy).label
        self._runner = Runner(policy, (self._flock.rules.num_birds, 2), self._label, seed)
        # Our policies keep the window alive and announce their decisions by themselves.
        self._display = None if getattr(policy, "_display", None) else display_of(env)
        self.observation, self.info = env.reset(seed=seed, options=options)
        self.done = False
        self.decisions: list[Decision | None] = []
        self.seconds: list[float] = []
        """The time that each decision took; NaN if it included compiling."""
        self._actions: list[Array] = []
        self._states = [self._state()]

    @property
    def steps(self) -> int:
        return len(self._actions)

    def step(self) -> None:
        """Ask the policy, and move the flock. This may go on after the goal."""
        action = self._display.wait_for(self._think) if self._display else self._think()
        decision = self._runner.decision
        if self._display and decision:
            self._display.announce(decision)
        self.observation, _, terminated, truncated, self.info = self._env.step(action)
        self.done = bool(terminated or truncated)
        self._actions.append(action)
        self.decisions.append(decision)
        self._states.append(self._state())

    def finish(self) -> Trajectory:
        """Fly to the end, and return the record."""
        while not self.done:
            self.step()
        return self.trajectory()

    def trajectory(self) -> Trajectory:
        """The record so far."""
        rules = self._flock.rules
        positions, velocities, present, infos = zip(*self._states, strict=True)
        own_cost = cost_name(rules.model)
        return Trajectory(
            positions=np.array(positions),
            velocities=np.array(velocities),
            present=np.array(present),
            costs=np.array([info["cost"] for info in infos]),
            terms=np.array([[info[name] for name in Terms._fields] for info in infos]),
            collisions=np.array([info["collisions"] for info in infos]),
            actions=np.reshape(self._actions, (self.steps, rules.num_birds, 2)),
            decisions=tuple(self.decisions),
            success=bool(self.info["is_success"]),
            policy=self._label,
            seed=None if self._seed is None else int(self._seed),
            goal_cost=float(rules.goal_cost),
            model=replace(rules.model, cost_function=None) if own_cost else rules.model,
            cost_function=own_cost,
            scenario=scenario_text(rules.disturbances),
        )

    def _think(self) -> Array:
        compilations, started = _COMPILATIONS.count, perf_counter()
        action = self._runner.act(self.observation)
        elapsed = perf_counter() - started
        self.seconds.append(elapsed if _COMPILATIONS.count == compilations else math.nan)
        return action

    def _state(self) -> tuple[Array, Array, Array, dict[str, Any]]:
        return self._flock.positions, self._flock.velocities, self._flock.present, self.info


def record(
    env: Any, policy: Any, *, seed: int | None = None, options: dict[str, Any] | None = None
) -> Trajectory:
    """Fly one run of any policy in a Gymnasium environment, from `reset(seed, options)`."""
    spec = PolicySpec.of(policy)
    episode = Episode(env, spec.build(env, seed), seed=seed, options=options, label=spec.label)
    return episode.finish()
