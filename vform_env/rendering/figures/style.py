"""The look that all figures share, and their files."""

from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ... import files
from ..words import printable

SUFFIXES = (".png", ".svg", ".pdf")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, AZURE = COLORS = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"),
)
INK, GREY, PALE = "#1B2433", "#8A94A6", "#D9DEE7"
WIDTH = 5.5  # inches: the text width of most single-column papers
styled = matplotlib.rc_context(
    {
        "font.size": 8,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        "lines.linewidth": 1.3,
        "legend.frameon": False,
        "text.usetex": False,
        "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
        "svg.hashsalt": "vform",  # the same figure gives the same file
    }
)


@styled
def save(figure: Figure, path: files.PathLike) -> None:
    """Write a figure in the format that the file's name says."""
    suffix = files.writable(path, SUFFIXES).suffix.lower()
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(suffix)
    with files.atomic(path) as scratch:
        figure.savefig(scratch, dpi=300, metadata=undated, bbox_inches="tight", pad_inches=0.04)


def new_figure(height: float) -> Figure:
    return Figure((WIDTH, height), dpi=150, layout="compressed")


def whole_ticks() -> MaxNLocator:
    return MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def colorbar(axes: Axes, colors: Any, label: str, **options: Any) -> Any:
    bar = axes.figure.colorbar(colors, ax=axes, label=label, aspect=30, pad=0.03, **options)
    bar.outline.set_visible(False)
    return bar


def plain_legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend to the right, in which users' labels stay text."""
    legend = figure.legend(handles, ["-"] * len(labels), loc="outside right upper")
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=printable(label, 60), parse_math=False)


def legend_below(figure: Figure, handles: Sequence[Any]) -> None:
    """A legend under the axes, if there is anything to explain."""
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 4))
