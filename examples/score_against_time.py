"""Plot each policy's score against the time of its decision, with a panel for each task.

Usage: python score_against_time.py PICTURE RESULT...    (files from `vform benchmark --json`)
"""

import sys

from matplotlib.figure import Figure

from vform_env.evaluation import Benchmark

picture, *results = sys.argv[1:]
policies = Benchmark.load(*results).policies
tasks = list(next(iter(policies.values())).tasks)

figure, labels = Figure(figsize=(10, 5.5), layout="constrained"), {}
panels = figure.subplots(-(-len(tasks) // 3), 3, sharex=True, sharey=True).flat
for axes, task in zip(panels, tasks, strict=False):
    axes.set(title=task, xscale="log", ylim=(-0.05, 1))
    axes.grid(alpha=0.3)
    for number, (name, policy) in enumerate(policies.items()):
        flown, color = policy.tasks[task], f"C{number}"
        if flown.reason is None:
            time, marker = 1000 * flown.seconds_per_decision, "osD^vP<>X*"[number % 10]
            axes.plot([time, time], flown.interval, color)
            fill = "none" if flown.reference else color
            (point,) = axes.plot(time, flown.score, marker, color=color, markerfacecolor=fill)
            labels.setdefault(name, point)
figure.legend(labels.values(), labels, loc="outside right upper")
figure.supxlabel("milliseconds for a decision of the whole flock")
figure.supylabel("score (hollow: a reference)")
figure.savefig(picture, dpi=110)
