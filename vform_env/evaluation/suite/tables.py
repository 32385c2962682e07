"""The rows and columns in which a benchmark is shown."""

from collections.abc import Mapping

from ..reports.cells import MISSING, estimate, figure, milliseconds
from ..reports.tables import Table, table_of
from .scores import SuiteScore, TaskScore

_REFERENCES = "For reference: these read the whole flock, where birds should know only neighbours"


def short_name(task: str) -> str:
    """VFormationStorm-v0 is Storm."""
    name, space, changes = task.partition(" ")
    return (name.removeprefix("VFormation").removesuffix("-v0") or name) + space + changes


def task_tables(policies: Mapping[str, SuiteScore], caption: str) -> list[Table]:
    """A row for each task and policy, with the references in a table of their own."""
    rows: dict[str, list[dict[str, str]]] = {caption: [], _REFERENCES: []}
    for task in next(iter(policies.values())).tasks:
        for name, policy in policies.items():
            flown = policy.tasks[task]
            row = {
                "Task": task,
                "Policy": name,
                "Score": "cannot fly" if flown.reason else estimate(flown.score, flown.interval),
                "Collided": figure(flown.collision_rate, ".3f"),
                "ms a decision": milliseconds(flown.seconds_per_decision),
                "Messages a run": figure(flown.mean_messages or None, ",.0f"),
            }
            rows[_REFERENCES if flown.reference else caption].append(row)
    return [table_of(title, each) for title, each in rows.items() if each]


def reasons(policies: Mapping[str, SuiteScore]) -> list[str]:
    """A sentence for each task that a policy cannot fly."""
    return [
        f"{name} counts 0 on {task}: {flown.reason}"
        for name, policy in policies.items()
        for task, flown in policy.tasks.items()
        if flown.reason
    ]


def ranking(policies: Mapping[str, SuiteScore], caption: str, *, tasks: bool) -> Table:
    """A row for each policy, the best first; with `tasks`, a column for each task's score."""
    ranked = sorted(policies.items(), key=lambda item: (-item[1].iqm, -item[1].scores.mean()))
    rows = []
    for name, policy in ranked:
        row = {"Policy": name, "IQM": estimate(policy.iqm, policy.iqm_interval)}
        for task, flown in policy.tasks.items() if tasks else ():
            row[short_name(task)] = MISSING if flown.reference else _score(flown)
            if any(other.tasks[task].reference for other in policies.values()):
                row[f"{short_name(task)}, reference"] = (
                    _score(flown) if flown.reference else MISSING
                )
        seeds = policy.training_seeds
        rows.append(row | {"Runs": f"{policy.runs:,}" + f" x {seeds} training seeds" * (seeds > 1)})
    return table_of(caption, rows)


def _score(flown: TaskScore) -> str:
    return "cannot fly" if flown.reason else figure(flown.score)
