"""Plot the score against training steps: a panel for each task, and a colour for each algorithm.

Usage: python suite_curves.py PICTURE AGENT...    (a band is a 95% interval over the seeds)
An AGENT is a folder from `vform train`, or its weights.npz. Earlier stages on its task come first.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import t

picture, *agents = sys.argv[1:]
tasks = defaultdict(lambda: defaultdict(list))
for agent in map(Path, agents):
    with np.load(agent / "weights.npz" if agent.is_dir() else agent) as weights:
        stage = record = json.loads(weights["header"].tobytes())["record"]
    points = np.empty((0, 2))
    while stage and stage.get("env") == record["env"]:
        own = [(point["steps"] / 1e6, point["mean_score"][0]) for point in stage["curve"]]
        points, stage = np.vstack([own, points + np.array([own[-1][0], 0])]), stage["init"]
    tasks[record["env"]][record["algo"]].append(points)

figure, labels = Figure(figsize=(9, 5), layout="constrained"), {}
for place, (task, algorithms) in enumerate(tasks.items()):
    axes = figure.add_subplot(-(-len(tasks) // 3), 3, place + 1, title=task)
    axes.set(xlabel="million steps", ylabel="score", ylim=(-0.01, 0.6))
    for algo, seeds in algorithms.items():
        color, (steps, scores) = f"C{int(algo != 'ppo')}", np.transpose(seeds)
        axes.plot(steps, scores, color, linewidth=0.5, alpha=0.6)
        (labels[algo],) = axes.plot(steps[:, 0], mean := scores.mean(axis=1), color, linewidth=2)
        if len(seeds) > 1:
            half = t.ppf(0.975, len(seeds) - 1) * scores.std(axis=1, ddof=1) / len(seeds) ** 0.5
            axes.fill_between(steps[:, 0], mean - half, mean + half, color=color, alpha=0.2, lw=0)
figure.legend(labels.values(), labels, loc="outside right upper")
figure.savefig(picture, dpi=110)
