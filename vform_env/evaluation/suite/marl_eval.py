"""Scores in the form that marl-eval reads: environment, task, algorithm, run, step, metric."""

from collections.abc import Collection, Mapping
from typing import Any

from .scores import SuiteScore


def marl_eval(policies: Mapping[str, SuiteScore]) -> dict[str, Any]:
    """Names are in lower case, which is how marl-eval looks them up."""
    count = common_seeds([policy.training_seeds for policy in policies.values()])
    if len({name.lower() for name in policies}) < len(policies):
        raise ValueError(f"marl-eval ignores case, so it would confuse {', '.join(policies)}")
    tasks: dict[str, Any] = {}
    for name, policy in policies.items():
        for task, flown in policy.tasks.items():
            rows = [list(row) for row in flown.scores]
            if len(rows) < count:  # it was not trained, so its starts are split
                rows = [rows[0][part % policy.runs :: count] for part in range(count)]
            tasks.setdefault(task.lower(), {})[name.lower()] = {
                f"run_{number}": {
                    "step_1": {"step_count": 0, "score": row},
                    "absolute_metrics": {"score": row},
                }
                for number, row in enumerate(rows, 1)
            }
    return {"vform": tasks}


def common_seeds(counts: Collection[int]) -> int:
    """How many runs each algorithm gets, from each policy's number of training seeds."""
    if len(set(counts) - {1}) > 1:
        raise ValueError(
            "marl-eval needs the same number of training seeds for every trained policy, got "
            f"{', '.join(map(str, counts))}"
        )
    return max(counts)
