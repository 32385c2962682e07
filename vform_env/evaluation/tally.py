"""Adding up runs, as they come or from a results file."""

import math
from collections import Counter, defaultdict
from itertools import accumulate
from typing import Any

from .. import files
from ..storage.results import read_runs
from ..storage.run import RADIO, Run, key_of, settings_of
from .execution.schedule import checked_delta
from .statistics import Mean, binomial_interval
from .summary import Summary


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
