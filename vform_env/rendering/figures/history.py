"""A run's numbers against the step."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ...checks import Array
from ..scene import Scene
from .flock import set_title
from .style import (
    AZURE,
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    new_figure,
    styled,
    whole_ticks,
)


@styled
def cost(scene: Scene) -> Figure:
    """The cost of each step as bars; below, what the task and the policy say of each step."""
    rows = _rows(scene)
    figure = new_figure(2.5 + 0.8 * len(rows))
    grid = figure.subplots(1 + len(rows), sharex=True, height_ratios=[3] + [1] * len(rows))
    top, *lower = axes = np.ravel(grid)
    steps = np.arange(scene.start, scene.end + 1)
    _bars(top, scene, steps)
    set_title(top, scene)
    for row, (name, curves) in zip(lower, rows.items(), strict=True):
        marker = "o" if len(steps) <= 60 else ""
        for values, color, label in curves:
            style = {"color": color, "label": label, "marker": marker, "markersize": 2.5}
            row.plot(steps, values, drawstyle="steps-mid", **style)
        highest = max(np.nanmax(values) for values, _, _ in curves)
        row.set(ylabel=name, ylim=(0, 1.05 if name == "score" else 1.15 * max(highest, 1)))
        row.yaxis.set_major_locator(MaxNLocator(3, integer=name != "score"))
        row.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    axes[-1].set_xlabel("step")
    axes[-1].xaxis.set_major_locator(whole_ticks())
    return figure


def _rows(scene: Scene) -> dict[str, list[tuple[Array, str, str]]]:
    """For each lower axes, its label and its curves: those that this run has."""
    changed = [getattr(moment.decision, "intervened", None) for moment in scene.moments]
    rows: dict[str, list[tuple[list[Any], str, str]]] = {
        "score": [([moment.score for moment in scene.moments], GREEN, "score so far")],
        "$k$, $h$": [
            (_decided(scene, "neighborhood_size"), INK, "neighbourhood $k$"),
            (_decided(scene, "horizon"), ORANGE, "horizon $h$"),
        ],
        "birds": [
            (
                [max(it.group_sizes.values(), default=None) for it in scene.moments],
                BLUE,
                "in the largest group",
            ),
            ([None if it is None else len(it) for it in changed], PURPLE, "steered by the shield"),
        ],
    }
    shown: dict[str, list[tuple[Array, str, str]]] = {}
    for name, curves in rows.items():
        for values, color, label in curves:
            numbers = np.array(values, float)
            if (finite := np.isfinite(numbers)).any():
                shown.setdefault(name, []).append((np.where(finite, numbers, np.nan), color, label))
    return shown


def _decided(scene: Scene, name: str) -> list[Any]:
    return [getattr(moment.decision, name, None) for moment in scene.moments]


def _bars(axes: Axes, scene: Scene, steps: Array) -> None:
    """The costs on a log scale, with the goal and the level."""
    costs = np.array([moment.costs[0] for moment in scene.moments])
    level = np.array(_decided(scene, "level"), float)
    floor = max(scene.goal_cost, 1e-3) / 100
    colors = [GREEN if value <= scene.goal_cost else AZURE for value in costs]
    axes.bar(steps, np.maximum(costs, 1.3 * floor), 0.72, color=colors)
    handles: list[Any] = [Patch(color=AZURE, label="cost $J$")]
    if np.isfinite(level).any():
        dashed: dict[str, Any] = {"color": VERMILION, "markersize": 3, "label": r"level $\ell$"}
        handles += axes.plot(steps, np.maximum(level, floor), "o--", **dashed)
    goal = f"goal, $J$ ≤ {scene.goal_cost:g}"
    handles.append(axes.axhline(scene.goal_cost, color=GREEN, linewidth=0.8, label=goal))
    span = max(costs.max() / floor, 100) ** 1.18  # with room for the legend
    axes.set(yscale="log", ylabel="cost", ylim=(floor, floor * span))
    axes.legend(handles=handles, loc="upper right", ncols=3, borderaxespad=0)
