"""`vform train`. The trainer lives with the controllers, and is reached by its entry point."""

import re
import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..files import WEIGHTS_NAME
from ..plugins import plugin
from . import options, output, task_options


def _option(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text)


def train(
    algo: Annotated[str, _option("NAME", "ppo, mappo, sac or imitation (DAgger).")] = "ppo",
    env: task_options.Env = None,
    birds: Annotated[
        str | None,
        _option("N", "The size of the flock; 7 for the V. A shared policy takes several: 3,5,7."),
    ] = None,
    shared: Annotated[
        bool,
        Option("--shared/--central", help="One policy shared by all birds, or one for the flock."),
    ] = True,
    network: Annotated[
        str | None,
        _option("NAME", "pooling or mlp; by default mlp for the plain V, pooling for the suite."),
    ] = None,
    vary: Annotated[
        str | None,
        _option("KINDS", "Draw these anew in each round: any of starts,models,disturbances."),
    ] = None,
    steps: Annotated[
        int | None,
        _option(
            "N",
            "Decisions to learn from, a bird's if shared. By default 3,000,000 for ppo, 300,000 "
            "for sac and 500,000 for imitation; with pooling, 6,000,000 and 3,000,000.",
        ),
    ] = None,
    seed: Annotated[int, _option("N", "The seed.")] = 0,
    out: Annotated[
        Path | None,
        _option(
            "FOLDER",
            "For weights.npz, an mlp's model.zip, the checkpoint and TensorBoard logs; by default "
            "under runs/. The same command resumes.",
        ),
    ] = None,
    teacher: Annotated[
        str | None,
        _option("POLICY", "Whom to imitate: whatever --policy takes elsewhere; slots by default."),
    ] = None,
    preset: options.Preset = None,
    demonstrations: Annotated[
        Path | None, _option("FILE", "Also store the teacher's own flights, as a .npz data set.")
    ] = None,
    episodes: Annotated[
        int | None, _option("N", "Flights in that data set; 100 by default.")
    ] = None,
    init: Annotated[
        str | None, _option("PATH", "Go on from this agent, such as an imitated one.")
    ] = None,
    hidden: Annotated[
        str | None, _option("N,N", "The widths of the hidden layers; 64,64 by default.")
    ] = None,
    epochs: Annotated[int | None, _option("N", "How often each step is learned from.")] = None,
    learning_rate: Annotated[float | None, _option("X", "The first learning rate.")] = None,
    noise: Annotated[float | None, _option("X", "The first exploration noise.")] = None,
    shaping: Annotated[
        bool | None,
        Option(help="Learn from a shaped reward, or else from the task's own; on by default."),
    ] = None,
    curriculum: Annotated[
        bool | None,
        Option(help="Start near the V and widen the starts; docs/learning.md says when."),
    ] = None,
    openings: Annotated[
        bool, Option(help="Practise the first two steps more: most collisions happen there.")
    ] = False,
    collision_penalty: Annotated[float, _option("X", "The weight of collisions.")] = 4.0,
    shield: Annotated[
        bool, Option(help="Train behind the shield, which changes actions that risk a collision.")
    ] = False,
    model: task_options.Model = None,
    task: task_options.OwnCost = None,
    scenario: task_options.Scenario = None,
    goal_cost: task_options.GoalCost = None,
    neighbors: task_options.Neighbors = None,
    sensing_range: task_options.SensingRange = None,
    message_size: task_options.MessageSize = None,
    message_loss: task_options.MessageLoss = None,
    message_delay: task_options.MessageDelay = None,
    json: options.Json = False,
) -> None:
    """Train an agent. It needs the rl extra."""
    algo = algo.strip().lower()
    sizes = None if birds is None else options.whole_numbers("--birds", birds)
    senses: dict[str, Any] = {
        "neighbors": neighbors,
        "sensing_range": sensing_range,
        "message_size": message_size,
        "message_loss": message_loss,
        "message_delay": message_delay,
    }
    flown = task_options.TaskOptions(env, None, scenario, model, task, goal_cost, **senses)
    if algo != "imitation" and preset:
        raise ValueError("--preset is the teacher's, and only --algo imitation has one")
    if episodes is not None and demonstrations is None:
        raise ValueError("--episodes counts the flights in --demonstrations, which is missing")
    taught = teacher is not None or algo == "imitation"
    spec = options.PolicyOptions(preset).specs([teacher or "slots"])[0] if taught else None
    default = flown.task()
    name = [algo, "shared" if shared else "central", *map(str, sizes or [int(default.num_birds)])]
    name = [re.sub(r"\W+", "-", env), *name] if env else name
    out = out or Path("runs", "-".join([*name, f"seed{seed}"]))
    try:
        with output.working(), output.progress("steps") as report:
            record = plugin("vform.tools", "train")(
                algo,
                out=out,
                env=env,
                birds=sizes,
                shared=shared,
                network=network and network.strip().lower(),
                vary=vary,
                teacher=spec,
                init=init,
                steps=steps,
                seed=seed,
                hidden=None if hidden is None else options.whole_numbers("--hidden", hidden),
                epochs=epochs,
                learning_rate=learning_rate,
                noise=noise,
                shaping=shaping,
                curriculum=curriculum,
                openings=openings,
                collision_penalty=collision_penalty,
                model=default.model,
                scenario=scenario,
                goal_cost=goal_cost,
                shield=shield,
                demonstrations=demonstrations,
                episodes=100 if episodes is None else episodes,
                progress=report,
                **senses,
            )
    except KeyboardInterrupt:
        output.note(f"Interrupted. The same command resumes the run in {out}.")
        raise
    paths = {"weights": str(out / WEIGHTS_NAME)}
    if record["network"] == "mlp":
        paths["model"] = str(out / "model.zip")
    if json:
        output.print_json(record | paths)
    else:
        _print_summary(record, paths, _flags(flown) + ["--shield"] * shield)


def _print_summary(record: dict[str, Any], paths: dict[str, str], flags: list[str]) -> None:
    print(f"Trained {record['algo']} for {record['steps']:,} steps in {record['seconds']:.0f} s.")
    for size, birds in enumerate(record["birds"]):
        before, after = (_figures(record["curve"][point], size) for point in (0, -1))
        print(f"{birds} birds: {after} (at the start: {before})")
    model = f", and for Stable-Baselines3 in {paths['model']}" if "model" in paths else ""
    print(f"The agent is in {paths['weights']}{model}.")
    words = ["--policy", paths["weights"], "--birds", str(birds), *flags]
    print(f"Next: vform evaluate {shlex.join(words)}")


def _figures(point: dict[str, Any], size: int) -> str:
    score = f"score {point['mean_score'][size]:.2f}, " if "mean_score" in point else ""
    return (
        f"{score}success {point['success_rate'][size]:.2f}, collisions "
        f"{point['collision_rate'][size]:.2f}, median final J "
        f"{point['median_final_cost'][size]:.3g}"
    )


def _flags(flown: task_options.TaskOptions) -> list[str]:
    """The options that were given, as words of a command line."""
    words = []
    for name, given in vars(flown).items():
        flag = "--task" if name == "own_cost" else f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list) else [given]:
            words += [] if value is None else [flag, str(value)]
    return words
