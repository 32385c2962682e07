"""Central and local controllers against the flock's size: docs/distributed.md's tables and plot.

Usage: python -m tests.benchmarks.flock_sizes FOLDER PICTURE

The runs are kept in FOLDER, so the same command resumes.
"""

import sys
import time
from pathlib import Path
from typing import NamedTuple

from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from vform_env.evaluation import Summary, Task, evaluate, read_runs
from vform_env.rendering.figures import style

FIRST_SEED = 1_000_000
SMALL, LARGE = (5, 7, 9), {15: 100, 31: 40, 100: 10}
CONTROLLERS = {  # the label, the policy, and its runs at each size
    "DAMPC, local preset": ("dampc:preset=local", dict.fromkeys(SMALL, 1000) | LARGE),
    "LocalSlots": ("local-slots", dict.fromkeys(SMALL, 100) | LARGE),
    "DAMPC, tuned": ("dampc", dict.fromkeys(SMALL, 100) | {15: 30, 31: 10, 100: 3}),
    "DAMPC, tuned, k ≤ 7": ("dampc:max_neighborhood=7", {9: 10, 15: 5, 31: 2}),
    "Slots": ("slots", dict.fromkeys(SMALL, 100) | {15: 30, 31: 10, 100: 3}),
}
PANELS = {  # the field of `Point`, its title, and the scale
    "success": ("Success", "linear"),
    "steps": ("Steps to the goal", "log"),
    "k": ("k until the goal", "log"),
    "messages": ("Messages a bird and step", "log"),
    "plans": ("Plans scored a bird and step", "log"),
    "microseconds": ("CPU µs a bird and step", "log"),
}


class Point(NamedTuple):
    """One controller at one size. A figure that does not apply is None or 0."""

    summary: Summary
    success: float
    steps: float | None
    k: float | None
    messages: float
    plans: float
    microseconds: float

    def row(self):
        summary, (low, high) = self.summary, self.summary.interval
        shown = zip(self[2:], (".1f", ".2f", ".1f", ",.0f", ",.0f"), strict=True)
        cells = [f"{summary.birds}", f"{summary.runs:,}"]
        cells += [f"{self.success:.3f} [{low:.3f}, {high:.3f}]", f"{summary.collision_rate:.3f}"]
        cells += [format(value, form) if value else "–" for value, form in shown]
        return f"| {' | '.join(cells)} |"


def measure(policy, birds, runs, folder):
    task = Task(num_birds=birds, max_steps=60 if birds <= 9 else 60 + 2 * birds)
    out = folder / f"{policy.replace(':', '-')}-{birds}.jsonl"
    summary = evaluate(policy, task=task, runs=runs, seed=FIRST_SEED, out=out)
    bird_steps = (
        birds * sum(run.steps for run in read_runs(out) if run.seed < FIRST_SEED + runs) / runs
    )
    return Point(
        summary,
        summary.success_rate,
        summary.mean_steps,
        summary.mean_neighborhood_until_goal,
        (summary.mean_messages or 0) / bird_steps,
        (summary.mean_evaluations or 0) / bird_steps,
        microseconds(policy, task, birds),
    )


def microseconds(policy, task, birds):
    """CPU time, which other jobs on the machine disturb less than the stored times."""
    runs = max(1, 40 // birds)
    evaluate(policy, task=Task(num_birds=birds, max_steps=2), runs=1)  # loads the kernels
    start = time.process_time()
    summary = evaluate(policy, task=task, runs=runs, seed=FIRST_SEED)
    steps = summary.successes * (summary.mean_steps or 0)
    steps += (runs - summary.successes) * summary.max_steps
    return 1e6 * (time.process_time() - start) / (steps * birds)


@style.styled
def draw(results, picture):
    figure = style.new_figure(4.0)
    figure.set_figwidth(7)
    panels = figure.subplots(2, 3, sharex=True).ravel()
    for axes, (name, (title, scale)) in zip(panels, PANELS.items(), strict=True):
        for color, marker, (label, points) in zip(
            style.COLORS, "os^vD", results.items(), strict=False
        ):
            shown = {
                birds: value
                for birds, point in points.items()
                if (value := getattr(point, name)) or name == "success"
            }
            line = "-" if "local" in label.lower() else "--"
            look = {"color": color, "marker": marker, "markersize": 3.5, "fillstyle": "none"}
            axes.plot(list(shown), list(shown.values()), line, label=label, **look)
        axes.set(title=title, xscale="log", yscale=scale)
        axes.set_xticks([5, 7, 9, 15, 31, 100], ["5", "7", "9", "15", "31", "100"])
        axes.xaxis.set_minor_locator(NullLocator())
        if scale == "log":
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    for axes in panels[3:]:
        axes.set_xlabel("Birds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    style.save(figure, picture)


def main(folder, picture):
    Path(folder).mkdir(exist_ok=True)
    results = {}
    for label, (policy, sizes) in CONTROLLERS.items():
        print(f"\n{label}\n\n| Birds | Runs | Success | Collided | Steps | k ", end="")
        print("| Messages | Plans scored | CPU µs |\n" + "|---:" * 9 + "|")
        results[label] = {}
        for birds, runs in sizes.items():
            results[label][birds] = measure(policy, birds, runs, Path(folder))
            print(results[label][birds].row(), flush=True)
    draw(results, picture)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
