"""One policy's scores: on a task, and over the suite."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...checks import Array
from ..statistics import Interval
from .aggregates import bootstrap, interquartile_mean, mean_interval


@dataclass(frozen=True, kw_only=True)
class TaskScore:
    """One policy on one task. Equality ignores the time."""

    score: float
    """The mean over runs and training seeds."""
    interval: Interval
    scores: tuple[tuple[float, ...], ...] = field(repr=False)
    """For each training seed, the score of each run."""
    reason: str | None = None
    """Why the policy cannot fly the task. Its scores are then 0."""
    reference: bool = False
    """Whether it read the whole flock, on a task whose birds know only their neighbours."""
    collision_rate: float | None = None
    """The share of runs with a collision."""
    seconds_per_decision: float | None = field(default=None, compare=False)
    mean_messages: float | None = None
    """In a run."""

    @classmethod
    def of(cls, scores: Array, delta: float, **others: Any) -> "TaskScore":
        """From scores of shape (training seeds, runs)."""
        interval = (0.0, 0.0) if others.get("reason") else mean_interval(scores, delta)
        rows = tuple(map(tuple, scores.tolist()))
        return cls(score=float(scores.mean()), interval=interval, scores=rows, **others)


@dataclass(frozen=True, kw_only=True)
class SuiteScore:
    """One policy over all the tasks."""

    iqm: float
    """The interquartile mean: that of the middle half of all its runs' scores."""
    iqm_interval: Interval
    """From a bootstrap that is stratified by task."""
    runs: int
    """On each task, for each training seed."""
    training_seeds: int
    tasks: dict[str, TaskScore]

    @classmethod
    def of(cls, tasks: Mapping[str, TaskScore], delta: float) -> "SuiteScore":
        """From the score on each task, by its id."""
        scores = np.array([task.scores for task in tasks.values()])
        low, high = 0.0, 1.0  # one run says nothing of the spread
        if scores.shape[2] > 1:
            low, high = bootstrap(scores, interquartile_mean, delta).tolist()
        return cls(
            iqm=float(interquartile_mean(scores.ravel())),
            iqm_interval=(low, high),
            runs=scores.shape[2],
            training_seeds=scores.shape[1],
            tasks=dict(tasks),
        )

    @property
    def scores(self) -> Array:
        """(tasks, training seeds, runs)."""
        return np.array([task.scores for task in self.tasks.values()])
