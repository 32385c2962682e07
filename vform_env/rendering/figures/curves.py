"""The share of many runs that have reached the goal, against the step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...checks import Array
from .style import COLORS, PALE, new_figure, plain_legend, styled, whole_ticks


class Curve(NamedTuple):
    """One policy's share of runs that have reached the goal by step 0, 1, …, with its interval."""

    label: str
    rates: Array
    low: Array
    high: Array


@styled
def success(curves: Sequence[Curve]) -> Figure:
    """The share of runs that have reached the goal, against the step, for each policy."""
    figure = draw_shares(curves, [np.arange(len(curve.rates)) for curve in curves])
    figure.axes[0].set(xlabel="step", ylabel="share of runs at the goal")
    figure.axes[0].xaxis.set_major_locator(whole_ticks())
    return figure


def draw_shares(curves: Sequence[Curve], places: Sequence[Array]) -> Figure:
    """Shares from 0 to 1 with their bands, each curve against its own `places`."""
    figure = new_figure(2.9)
    axes = figure.subplots()
    handles: list[Line2D] = []
    for number, curve in enumerate(curves):
        color, steps = COLORS[number % len(COLORS)], places[number]
        dashes = ("-", "--", "-.", ":")[(number + number // 12) % 4]  # legible in grey, too
        axes.fill_between(steps, curve.low, curve.high, color=color, alpha=0.1, lw=0)
        marker = "osD^vP"[number % 6] if len(steps) <= 30 else ""
        handles += axes.plot(steps, curve.rates, marker + dashes, color=color, markersize=3)
    axes.set(ylim=(-0.02, 1.02))
    axes.margins(x=0.01)
    axes.grid(axis="y", color=PALE, linewidth=0.5)
    axes.set_axisbelow(True)
    plain_legend(figure, handles, [curve.label for curve in curves])
    return figure
