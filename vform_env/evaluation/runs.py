"""One run of an evaluation: what is asked for, and what is measured."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median
from typing import Any

import numpy as np

from ..plugins import explain
from ..policy.runner import PolicyError
from ..policy.spec import PolicySpec
from .episode import Episode
from .task import Task

MAX_RUNS = 10**7
MAX_SEED = 2**62


@dataclass(frozen=True, kw_only=True)
class Run:
    """One line of a results file. A measure that does not apply is None.

    Measures end at the goal, except `neighborhood_size_after_goal`.
    """

    policy: str
    policy_digest: str | None
    """A fingerprint of the policy's file."""
    birds: int
    scenario: str | None
    model: dict[str, Any]
    """The constants that differ from the default model's."""
    cost_function: str | None
    goal_cost: float
    max_steps: int
    fly_on: bool
    first_seed: int

    seed: int
    success: bool
    steps: int
    collisions: int
    """Colliding pairs, summed over the steps."""
    final_cost: float
    effort: float
    """The squared length of every bird's acceleration, summed over birds and steps."""
    recovery_steps: int | None
    """Steps since the disturbance ended; None if there was none, or it had not ended."""
    horizon: float | None
    neighborhood_size: float | None
    neighborhood_size_after_goal: float | None
    rounds: float | None
    """Consensus rounds in a step. Like the three above, it is a mean over the steps."""
    messages: int | None
    evaluations: int | None
    seconds: float | None
    """The time spent deciding. A decision that included compiling counts as an average one."""
    seconds_per_decision: float | None
    """The median."""

    @property
    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}


SETTINGS = tuple(Run.__annotations__)[: list(Run.__annotations__).index("seed")]


@dataclass(frozen=True)
class Job:
    """A policy on a task. Its run r is a function of the seed `first_seed + r` alone."""

    policy: PolicySpec
    task: Task
    first_seed: int
    fly_on: bool = False

    @cached_property
    def settings(self) -> dict[str, Any]:
        """All that decides the outcome of the runs."""
        own = {"policy": self.policy.label, "policy_digest": self.policy.digest}
        return own | self.task._settings() | {"fly_on": self.fly_on, "first_seed": self.first_seed}

    def check(self) -> None:
        """Refuse a policy that cannot be built, before any work starts."""
        env = self.task.make_env()
        self.policy.build(env, self.first_seed)
        env.reset(seed=self.first_seed)

    def fly(self, number: int) -> Run | PolicyError:
        """Make one run. A failure is returned, so that it takes no finished run with it."""
        seed, env = self.first_seed + number, self.task.make_env()
        try:
            policy = self.policy.build(env, seed)
            return self._measure(Episode(env, policy, seed=seed, label=self.policy.label), seed)
        except PolicyError as error:
            return error
        except Exception as error:  # from the policy's constructor, or a user's cost function
            failure = PolicyError(f"the run with seed {seed} failed: {explain(error)}", seed)
            failure.__cause__ = error
            return failure

    def _measure(self, episode: Episode, seed: int) -> Run:
        flown, info = episode.finish(), episode.info
        decisions = [decision for decision in flown.decisions if decision]
        times = [seconds for seconds in episode.seconds if not math.isnan(seconds)]
        size = _mean(decision.neighborhood_size for decision in decisions)
        if self.fly_on and flown.success and size is not None:
            while episode.steps < self.task.max_steps:
                episode.step()
        later = filter(None, episode.decisions[flown.steps :])
        recovery = info.get("recovery_steps")
        return Run(
            **self.settings,
            seed=seed,
            success=flown.success,
            steps=flown.steps,
            collisions=int(flown.collisions.sum()),
            final_cost=float(flown.costs[-1]),
            effort=float(np.square(np.diff(flown.velocities, axis=0)).sum()),
            recovery_steps=recovery if recovery or flown.success else None,
            horizon=_mean(decision.horizon for decision in decisions),
            neighborhood_size=size,
            neighborhood_size_after_goal=_mean(decision.neighborhood_size for decision in later),
            rounds=_mean(len(decision.rounds) for decision in decisions),
            messages=sum(int(each.messages) for each in decisions) if decisions else None,
            evaluations=sum(int(each.evaluations) for each in decisions) if decisions else None,
            seconds=round(fmean(times) * flown.steps, 7) if times else None,
            seconds_per_decision=round(median(times), 7) if times else None,
        )


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None and math.isfinite(value)]
    return fmean(known) if known else None
