"""Performance profiles: the share of a benchmark's runs that score above each threshold."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ...checks import Array
from .curves import Curve, draw_shares
from .style import styled


@styled
def profiles(thresholds: Array, curves: Sequence[Curve]) -> Figure:
    """A curve with its band for each policy. Its `rates` belong to the `thresholds`."""
    figure = draw_shares(curves, [thresholds] * len(curves))
    figure.axes[0].set(xlabel="score τ", ylabel="share of runs with a score above τ")
    return figure
