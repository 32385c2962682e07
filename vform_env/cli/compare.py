"""`vform compare`."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument

from . import options, output


def compare(
    policies: Annotated[
        list[str],
        Argument(metavar="POLICY...", help="As for --policy elsewhere. The first is the baseline."),
    ],
    preset: options.Preset = None,
    settings: options.Settings = None,
    mix: options.Mix = None,
    birds: options.Birds = 7,
    scenario: options.Scenario = None,
    task: options.Task = None,
    goal_cost: options.GoalCost = 0.1,
    max_steps: options.MaxSteps = 60,
    seed: options.Seed = 0,
    runs: options.Runs = None,
    delta: options.Delta = 0.05,
    workers: options.Workers = 1,
    cluster: options.Cluster = None,
    out: options.Out = None,
    format: options.Format = "terminal",
    json: options.Json = False,
) -> None:
    """Fly several policies from the same starts, and compare them."""
    from .. import evaluation
    from ..evaluation.execution.schedule import DEFAULT_RUNS

    options.check_format(format, json)
    with output.evaluating(out) as progress:
        comparison = evaluation.compare(
            options.policies(policies, preset, settings, mix),
            task=options.task(birds, scenario, task, goal_cost, max_steps),
            runs=DEFAULT_RUNS if runs is None else runs,
            delta=delta,
            seed=seed,
            workers=workers,
            cluster=cluster,
            out=out,
            progress=progress,
        )
    if json:
        output.print_json(asdict(comparison))
    else:
        print(comparison.table(format))
