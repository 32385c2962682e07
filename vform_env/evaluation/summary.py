"""What many runs of one policy on one task add up to."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from .. import files
from .._registration import V_FORMATION
from ..storage.results import read_runs
from ..storage.run import RADIO, Run, key_of, settings_of
from .execution.schedule import checked_delta
from .reports import layouts
from .reports.report import Report
from .reports.tables import Table
from .statistics import Interval, Mean, binomial_interval


@dataclass(frozen=True, kw_only=True)
class Summary(Report):
    """The evidence about one policy. A figure that does not apply is None.

    Means are over all runs unless they say otherwise. Equality ignores the times, and the figures
    that a version 1 results file lacks.
    """

    policy: str
    birds: int
    scenario: str | None
    seed: int
    """Run r had the seed `seed + r`."""
    runs: int
    successes: int
    success_rate: float
    interval: Interval
    """The exact binomial interval of the success rate."""
    confidence: float
    collision_free_rate: float
    """The share of runs that reached the goal without a collision."""
    collision_free_interval: Interval
    collision_rate: float
    """The share of runs with a collision."""
    mean_steps: float | None
    """Over the successful runs."""
    recovery_rate: float | None
    """The share of successes among the `broken_runs`."""
    recovery_interval: Interval | None
    mean_recovery_steps: float | None
    """From the end of the disturbance to the goal, over the runs that recovered."""
    mean_horizon: float | None
    mean_neighborhood_until_goal: float | None
    """Over the successful runs, as are the next two, which need `fly_on`."""
    mean_neighborhood_all_steps: float | None
    mean_neighborhood_after_goal: float | None
    mean_neighborhood_failed_runs: float | None
    mean_rounds: float | None
    """Consensus rounds in a step."""
    mean_messages: float | None
    """In a run, as are the next two."""
    mean_evaluations: float | None
    mean_effort: float | None
    seconds_per_decision: float | None = field(compare=False)
    """The median of the runs' medians, to three digits, without compile time."""
    seconds_per_run: float | None = field(compare=False)
    """The mean time spent deciding."""
    success_by_step: tuple[float, ...] = field(repr=False)
    """The share of runs that had reached the goal after 0, 1, 2, ... steps."""
    at_least: float | None = None
    """The probability that a sequential test was asked about."""
    verdict: bool | None = None
    """Whether the success probability is at least that; None if the test could not decide."""
    task: str = V_FORMATION
    """The environment id, which ends in the task's version."""
    model: dict[str, Any] = field(default_factory=dict, hash=False)
    """The constants that differ from the default model's."""
    radio: dict[str, Any] = field(default_factory=dict, hash=False)
    """Those of `neighbors`, `sensing_range` and the three message settings that are set."""
    max_steps: int | None = None
    local: bool = False
    """Whether each bird acted only on what it sensed and heard."""
    score: float | None = None
    """The mean, on a task that has a score."""
    score_interval: Interval | None = None
    """Student's t interval, cut to [0, 1]."""
    broken_runs: int | None = None
    """Under a disturbance: the runs that went through all of it, and were then not at the goal."""
    held_share: float | None = field(default=None, compare=False)
    """Of all the steps after the goal was first reached, the share that ended at the goal."""
    intervention_share: float | None = None
    """The share of all steps on which a shield changed an action."""
    least_distance: float | None = field(default=None, compare=False)
    """Between any two birds, at any moment of any run."""

    def _tables(self) -> list[Table]:
        return [layouts.summary_table(self)]

    def _records(self) -> list[dict[str, Any]]:
        return [layouts.summary_record(self)]


class Tally:
    """Adds up runs in constant memory, with the same result in any order."""

    def __init__(self) -> None:
        self.runs = self.successes = 0
        self._clean = self._collided = 0
        self._sums: Counter[str] = Counter()
        self._least: float | None = math.inf
        self._means: dict[str, Mean] = defaultdict(Mean)
        self._steps: Counter[int] = Counter()
        self._times: Counter[float] = Counter()

    def add(self, run: Run) -> None:
        self._last = run
        self.runs += 1
        self.successes += run.success
        self._clean += run.success and not run.collisions
        self._collided += run.collisions > 0
        self._sums.update({name: value or 0 for name, value in _summed(run).items()})
        if self._least is not None:  # a run from version 1 of the format leaves it unknown
            self._least = run.least_distance and min(self._least, run.least_distance)
        self._steps[run.steps] += run.success
        if run.seconds_per_decision is not None:
            self._times[float(f"{run.seconds_per_decision:.3g}")] += 1
        for name, value in _averaged(run).items():
            self._means[name].add(value)

    def summary(self, delta: float) -> Summary:
        last, runs, sums = self._last, self.runs, self._sums
        broken, score = sums["broken"], self._means["score"]
        recovered = self._means["mean_recovery_steps"].count
        arrived = accumulate(self._steps[steps] for steps in range(last.max_steps + 1))
        means: dict[str, Any] = {name: mean.value for name, mean in self._means.items()}
        return Summary(
            policy=last.policy,
            birds=last.birds,
            scenario=last.scenario,
            seed=last.first_seed,
            runs=runs,
            successes=self.successes,
            success_rate=self.successes / runs,
            interval=binomial_interval(self.successes, runs, delta),
            confidence=1 - delta,
            collision_free_rate=self._clean / runs,
            collision_free_interval=binomial_interval(self._clean, runs, delta),
            collision_rate=self._collided / runs,
            recovery_rate=_share(recovered, broken),
            recovery_interval=binomial_interval(recovered, broken, delta) if broken else None,
            seconds_per_decision=_median(self._times),
            success_by_step=tuple(count / runs for count in arrived),
            task=last.task,
            model=last.model,
            radio={name: getattr(last, name) for name in RADIO if getattr(last, name)},
            max_steps=last.max_steps,
            local=last.local,
            score_interval=score.share_interval(delta) if score.count else None,
            broken_runs=broken if last.scenario else None,
            held_share=None if self._least is None else _share(sums["held"], sums["after"]),
            intervention_share=_share(sums["interventions"], sums["shielded"]),
            least_distance=self._least,
            **means,
        )


def summarize(path: files.PathLike, *, delta: float = 0.05) -> tuple[Summary, ...]:
    """Return a summary for each policy and task in a results file."""
    checked_delta(delta)
    tallies: dict[str, Tally] = defaultdict(Tally)
    for run in read_runs(path):
        tallies[key_of(settings_of(run))].add(run)
    if not tallies:
        raise ValueError(f"{path} holds no finished run")
    return tuple(tally.summary(delta) for tally in tallies.values())


def _averaged(run: Run) -> dict[str, float | None]:
    """What a run adds to each of the summary's means."""
    size, after = run.neighborhood_size, run.neighborhood_size_after_goal
    overall = size if run.fly_on else None
    if size is not None and after is not None:
        overall = (size * run.steps + after * (run.max_steps - run.steps)) / run.max_steps
    of_successes = {
        "mean_steps": run.steps,
        "mean_recovery_steps": run.recovery_steps or None,
        "mean_neighborhood_until_goal": size,
        "mean_neighborhood_all_steps": overall,
        "mean_neighborhood_after_goal": after,
    }
    return {name: value if run.success else None for name, value in of_successes.items()} | {
        "mean_neighborhood_failed_runs": None if run.success else size,
        "score": run.score,
        "mean_horizon": run.horizon,
        "mean_rounds": run.rounds,
        "mean_messages": run.messages,
        "mean_evaluations": run.evaluations,
        "mean_effort": run.effort,
        "seconds_per_run": run.seconds,
    }


def _summed(run: Run) -> dict[str, int | None]:
    """What a run adds to the counts behind the summary's shares."""
    return {
        "broken": bool(run.recovery_steps),
        "held": run.held_after_goal,
        "after": run.steps_after_goal,
        "interventions": run.interventions,
        "shielded": None if run.interventions is None else run.steps,
    }


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _median(counts: Counter[float]) -> float | None:
    left = counts.total() / 2
    for value in sorted(counts):
        left -= counts[value]
        if left <= 0:
            return value
    return None
