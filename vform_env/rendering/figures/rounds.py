"""The consensus rounds of one step."""

import math

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...vectors import as_pairs
from ..scene import Scene
from .flock import draw_birds, name_of, show_plane
from .style import (
    BLUE,
    GREY,
    PALE,
    VERMILION,
    WIDTH,
    new_figure,
    styled,
)

_MOST_ROUNDS = 12


@styled
def consensus(scene: Scene, step: int) -> Figure:
    """One panel for each consensus round of a step: who won, and whose actions that fixed."""
    before, decision = scene.moment(step - 1), scene.moment(step).decision
    rounds = decision.rounds if decision else ()
    shown = rounds[:_MOST_ROUNDS]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows, side = math.ceil(len(shown) / columns), WIDTH / max(columns, 2)
    figure = new_figure(rows * side + 0.7)
    fixed: set[int] = set()
    for number, round_ in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number)
        members = {bird for group in round_.neighborhoods for bird in group}
        colors = [
            VERMILION
            if bird in round_.winners
            else GREY
            if bird in fixed
            else BLUE
            if bird in members
            else PALE
            for bird in range(len(before.positions))
        ]
        links = [
            as_pairs(before.positions[[winner, bird]])
            for winner, group in zip(round_.winners, round_.neighborhoods, strict=True)
            for bird in group
        ]
        axes.add_collection(LineCollection(links, colors=VERMILION, linewidths=0.7))
        draw_birds(axes, scene, before, colors)
        if len(colors) <= 16:
            for bird in np.flatnonzero(before.present):
                badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.4}
                x, y = as_pairs(before.positions[bird])
                axes.text(x, y, str(bird), size=6, ha="center", va="center_baseline", bbox=badge)
        show_plane(axes, before.positions[before.present], 1.2 * scene.model.wing)
        axes.set_axis_off()
        won = (
            f"bird {round_.winners[0]} wins"
            if len(round_.winners) == 1
            else f"{len(round_.winners)} birds win"
        )
        best = min(round_.costs, default=math.nan)
        axes.set_title(f"Round {number}: {won}\ncost {best:.3g}", loc="center", size=8)
        fixed |= members
    legend = {
        "winner": VERMILION,
        "fixed in this round": BLUE,
        "fixed before": GREY,
        "open": PALE,
    }
    handles = [Patch(color=color, label=label) for label, color in legend.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    cut = f", the first {len(shown)} of {len(rounds)} rounds" if shown != rounds else ""
    figure.suptitle(f"{name_of(scene, step - 1)}, step {step}{cut}", size=9, parse_math=False)
    return figure
