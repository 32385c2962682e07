"""The options that commands share, and what they mean together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..policy.spec import PolicySpec, parse_settings

if TYPE_CHECKING:
    from ..evaluation import Task as EvaluationTask


def _option(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text)


Policy = Annotated[
    str,
    _option(
        "--policy",
        "NAME",
        "A name (dampc, ampc, pso, ares, slots, learned, ppo, coast, random), module:attribute, "
        "or a file. Settings may follow, as in dampc:preset=paper.",
    ),
]
Preset = Annotated[
    str | None, _option("--preset", "NAME", "A search policy's preset: tuned or paper.")
]
Settings = Annotated[
    list[str] | None, _option("--set", "NAME=VALUE", "A setting of the policy. Repeat for more.")
]
Mix = Annotated[
    str | None,
    _option("--mix", "BIRDS=POLICY", "Let another policy fly some birds, as in 0,3=learned."),
]
Birds = Annotated[int, _option("--birds", "N", "The size of the flock.")]
Seed = Annotated[int, _option("--seed", "N", "The seed; run r of several uses seed + r.")]
Scenario = Annotated[
    str | None,
    _option(
        "--scenario",
        "NAME",
        "A disturbance: remove, displace, crash, noise or wind. Settings may follow, as in "
        "displace:size=2,steps=10.",
    ),
]
Task = Annotated[
    str | None,
    _option("--task", "MODULE:ATTRIBUTE", "Your own cost function, or your own FlockModel."),
]
GoalCost = Annotated[float, _option("--goal-cost", "J", "The goal is a cost of at most this.")]
MaxSteps = Annotated[int, _option("--max-steps", "N", "The step limit of a run.")]
Runs = Annotated[int | None, _option("--runs", "N", "How many runs; 100 by default.")]
Delta = Annotated[
    float, _option("--delta", "D", "The chance of error: intervals have confidence 1 - D.")
]
Workers = Annotated[int, _option("--workers", "N", "Processes to run on; -1 for one per core.")]
Cluster = Annotated[
    str | None, _option("--cluster", "ADDRESS", "Run on the Dask scheduler at this address.")
]
Out = Annotated[
    Path | None,
    _option("--out", "FILE", "Store each run here, as JSON Lines. The same command resumes."),
]
Format = Annotated[str, _option("--format", "NAME", "terminal, markdown, csv or latex.")]
Json = Annotated[bool, Option("--json", help="Print one JSON value on standard output.")]


def policies(
    texts: Sequence[str], preset: str | None, settings: Sequence[str] | None, mix: str | None = None
) -> list[PolicySpec]:
    """The policies named. A shared setting goes to those that have it; at least one must."""
    shared = parse_settings(settings or ()) | ({} if preset is None else {"preset": preset})
    specs = [PolicySpec.of(text) for text in texts]
    for name, value in shared.items():
        takers = [spec.takes(name) for spec in specs]
        specs = [  # if nobody has it, building the policy says so
            spec.with_defaults({name: value}) if takes or not any(takers) else spec
            for spec, takes in zip(specs, takers, strict=True)
        ]
    return specs if mix is None else [replace(spec, mix=_mix(mix)) for spec in specs]


def task(
    birds: int, scenario: str | None, own: str | None, goal_cost: float, max_steps: int
) -> "EvaluationTask":
    """The task that these options describe."""
    from ..evaluation import Task

    return Task(
        num_birds=birds, scenario=scenario, model=own, goal_cost=goal_cost, max_steps=max_steps
    )


def check_format(format: str, json: bool) -> None:
    """Refuse a wrong --format before the work starts."""
    from ..evaluation.reports.tables import checked_format

    if checked_format(format) != "terminal" and json:
        raise ValueError("give --format or --json, not both")


def whole_numbers(flag: str, text: str) -> tuple[int, ...]:
    """Read "5,7,9"."""
    try:
        return tuple(int(part) for part in text.split(","))
    except ValueError:
        raise ValueError(f"{flag} takes whole numbers between commas, got {text!r}") from None


def _mix(text: str) -> tuple[tuple[int, ...], PolicySpec]:
    birds, _, other = text.partition("=")
    if not other:
        raise ValueError(f"--mix must be BIRDS=POLICY, as in 0,3=learned, got {text!r}")
    return whole_numbers("--mix", birds), PolicySpec.of(other)
