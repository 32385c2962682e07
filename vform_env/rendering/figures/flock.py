"""What the figures of a run share: its name, the plane, and the birds on it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ...checks import Array
from ...vectors import as_pairs
from .. import silhouette
from ..scene import Moment, Scene
from ..words import printable


def name_of(scene: Scene, step: int | None = None) -> str:
    """The policy, the birds at that step or through the whole run, and the task."""
    ends = (0, scene.end) if step is None else (step, step)
    first, last = (scene.moment(end).present.sum() for end in ends)
    birds = f"{first} birds" + f" ({last} at the end)" * int(last != first)
    return ", ".join(printable(part, 60) for part in (scene.title, birds, scene.caption) if part)


def cost_text(moment: Moment) -> str:
    """J, and the score if there is one."""
    cost = f"{moment.costs[0]:.3f}" if moment.costs[0] < 1 else f"{moment.costs[0]:.3g}"
    return cost if moment.score is None else f"{cost}, score {moment.score:.3f}"


def set_title(axes: Axes, scene: Scene, detail: str = "", step: int | None = None) -> None:
    """Name the run. A user's words are never read as mathematics."""
    name = name_of(scene, step).replace("$", r"\$")
    axes.set_title(f"{name}\n{detail}".strip())


def show_plane(axes: Axes, points: Array, margin: float) -> None:
    """Show these points to scale, in a box that is not much longer than wide."""
    corners = as_pairs(points)
    low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
    half = np.maximum(high - low, 0.5 * (high - low).max()) / 2
    xlim, ylim = zip((low + high) / 2 - half, (low + high) / 2 + half, strict=True)
    axes.set(xlim=xlim, ylim=ylim, aspect="equal", xlabel="$x$", ylabel="$y$")


def draw_birds(axes: Axes, scene: Scene, moment: Moment, colors: str | list[Any]) -> None:
    birds = np.flatnonzero(moment.present)
    spans = scene.model.wing * np.exp(1j * np.angle(moment.velocities[birds, None]))
    fills = colors if isinstance(colors, str) else [colors[bird] for bird in birds]
    for shape in (silhouette.WINGS, silhouette.BODY):
        outlines = list(as_pairs(moment.positions[birds, None] + spans * shape))
        axes.add_collection(
            PolyCollection(outlines, facecolors=fills, edgecolors=fills, linewidths=0.2, zorder=2.5)
        )
