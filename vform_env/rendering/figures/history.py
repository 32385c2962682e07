"""A run's numbers against the step."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..scene import Scene
from .flock import set_title
from .style import AZURE, GREEN, INK, ORANGE, VERMILION, new_figure, styled, whole_ticks


@styled
def cost(scene: Scene) -> Figure:
    """The cost of each step as bars, with the level; below, k and the horizon if there are any."""
    steps, costs = np.array([(moment.step, moment.scores[0]) for moment in scene.moments]).T
    level, size, horizon = (
        np.array([getattr(moment.decision, name, None) for moment in scene.moments], float)
        for name in ("level", "neighborhood_size", "horizon")
    )
    searched = bool(np.isfinite([size, horizon]).any())
    figure = new_figure(3.3 if searched else 2.5)
    axes = figure.subplots(1 + searched, sharex=True, height_ratios=[3, 1][: 1 + searched])
    top, bottom = np.ravel(axes)[[0, -1]]
    floor = max(scene.goal_cost, 1e-3) / 100
    colors = [GREEN if value <= scene.goal_cost else AZURE for value in costs]
    top.bar(steps, np.maximum(costs, 1.3 * floor), 0.72, color=colors)
    handles: list[Any] = [Patch(color=AZURE, label="cost $J$")]
    if np.isfinite(level).any():
        dashed: dict[str, Any] = {"color": VERMILION, "markersize": 3, "label": r"level $\ell$"}
        handles += top.plot(steps, np.maximum(level, floor), "o--", **dashed)
    goal = f"goal, $J$ ≤ {scene.goal_cost:g}"
    handles.append(top.axhline(scene.goal_cost, color=GREEN, linewidth=0.8, label=goal))
    span = max(costs.max() / floor, 100) ** 1.18  # with room for the legend
    top.set(yscale="log", ylabel="cost", ylim=(floor, floor * span))
    top.legend(handles=handles, loc="upper right", ncols=3, borderaxespad=0)
    set_title(top, scene)
    if searched:
        for values, color, label in (
            (size, INK, "neighbourhood $k$"),
            (horizon, ORANGE, "horizon $h$"),
        ):
            if np.isfinite(values).any():
                bottom.plot(
                    steps,
                    values,
                    "o-",
                    drawstyle="steps-mid",
                    color=color,
                    markersize=2.5,
                    label=label,
                )
        bottom.set(
            ylim=(
                0,
                1.15 * np.nanmax(np.where(np.isinf([size, horizon]), 0, [size, horizon])) + 0.1,
            ),
            ylabel="$k$, $h$",
        )
        bottom.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        bottom.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    bottom.set_xlabel("step")
    bottom.xaxis.set_major_locator(whole_ticks())
    return figure
