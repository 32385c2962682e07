"""`vform evaluate`."""

from typing import Annotated

from typer import Option

from . import options, output


def evaluate(
    policy: options.Policy = "dampc",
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
    epsilon: Annotated[
        float | None,
        Option(metavar="E", help="In place of --runs: as many as Hoeffding needs for this error."),
    ] = None,
    delta: options.Delta = 0.05,
    at_least: Annotated[
        float | None,
        Option(metavar="P", help="Stop as soon as it is clear whether success is at least P."),
    ] = None,
    fly_on: Annotated[
        bool,
        Option("--fly-on", help="Fly on after the goal, for all four neighbourhood averages."),
    ] = False,
    workers: options.Workers = 1,
    cluster: options.Cluster = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Estimate the probability that a policy reaches the goal."""
    from .. import evaluation
    from ..evaluation.reports import text as reports

    with output.evaluating(out) as progress:
        summary = evaluation.evaluate(
            *options.policies([policy], preset, settings, mix),
            task=options.task(birds, scenario, task, goal_cost, max_steps),
            runs=runs,
            epsilon=epsilon,
            delta=delta,
            at_least=at_least,
            seed=seed,
            fly_on=fly_on,
            workers=workers,
            cluster=cluster,
            out=out,
            progress=progress,
        )
    if json:
        output.print_json(vars(summary))
    else:
        print(reports.evaluation(summary))
