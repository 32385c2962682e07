"""Figures for a paper. Each function returns a matplotlib Figure, and none touches pyplot."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .. import files
from ..checks import Array
from ..vectors import as_pairs
from . import silhouette
from . import wash_field as air
from .scene import Moment, Scene, printable

SUFFIXES = (".png", ".svg", ".pdf")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_BLUE, _VERMILION, _GREEN, _ORANGE, _PURPLE, _SKY = _COLORS = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"),
)
_INK, _GREY, _PALE = "#1B2433", "#8A94A6", "#D9DEE7"
_WIDTH = 5.5  # inches: the text width of most single-column papers
_MOST_ROUNDS = 12
_styled = matplotlib.rc_context(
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


class Curve(NamedTuple):
    """One policy's share of runs that have reached the goal by step 0, 1, …, with its interval."""

    label: str
    rates: Array
    low: Array
    high: Array


@_styled
def save(figure: Figure, path: files.PathLike) -> None:
    """Write a figure in the format that the file's name says."""
    suffix = files.writable(path, SUFFIXES).suffix.lower()
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(suffix)
    with files.atomic(path) as scratch:
        figure.savefig(scratch, dpi=300, metadata=undated, bbox_inches="tight", pad_inches=0.04)


@_styled
def cost(scene: Scene) -> Figure:
    """The cost of each step as bars, with the level; below, k and the horizon if there are any."""
    steps, costs = np.array([(moment.step, moment.scores[0]) for moment in scene.moments]).T
    level, size, horizon = (
        np.array([getattr(moment.decision, name, None) for moment in scene.moments], float)
        for name in ("level", "neighborhood_size", "horizon")
    )
    searched = bool(np.isfinite([size, horizon]).any())
    figure = _figure(3.3 if searched else 2.5)
    axes = figure.subplots(1 + searched, sharex=True, height_ratios=[3, 1][: 1 + searched])
    top, bottom = np.ravel(axes)[[0, -1]]
    floor = max(scene.goal_cost, 1e-3) / 100
    colors = [_GREEN if value <= scene.goal_cost else _SKY for value in costs]
    top.bar(steps, np.maximum(costs, 1.3 * floor), 0.72, color=colors)
    handles: list[Any] = [Patch(color=_SKY, label="cost $J$")]
    if np.isfinite(level).any():
        dashed: dict[str, Any] = {"color": _VERMILION, "markersize": 3, "label": r"level $\ell$"}
        handles += top.plot(steps, np.maximum(level, floor), "o--", **dashed)
    goal = f"goal, $J$ ≤ {scene.goal_cost:g}"
    handles.append(top.axhline(scene.goal_cost, color=_GREEN, linewidth=0.8, label=goal))
    span = max(costs.max() / floor, 100) ** 1.18  # with room for the legend
    top.set(yscale="log", ylabel="cost", ylim=(floor, floor * span))
    top.legend(handles=handles, loc="upper right", ncols=3, borderaxespad=0)
    _title(top, scene)
    if searched:
        for values, color, label in (
            (size, _INK, "neighbourhood $k$"),
            (horizon, _ORANGE, "horizon $h$"),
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
    bottom.xaxis.set_major_locator(_whole_ticks())
    return figure


@_styled
def path(scene: Scene) -> Figure:
    """Every bird's path, coloured by time, with the flock at its start and at its end."""
    figure = _figure(4.2)
    axes = figure.subplots()
    tracks = as_pairs(np.array([moment.positions for moment in scene.moments]))
    present = np.array([moment.present for moment in scene.moments])
    steps = np.nonzero(present[1:])[0] + 1
    shades = LinearSegmentedColormap.from_list("time", [_PALE, _SKY, _BLUE, _INK])
    colors = ScalarMappable(Normalize(0, max(scene.end, 1)), shades)
    segments = np.stack([tracks[:-1], tracks[1:]], axis=2)[present[1:]]
    lines = LineCollection(list(segments), colors=colors.to_rgba(steps), linewidths=0.9)
    axes.add_collection(lines)
    if len(steps) <= 500:
        x, y = segments[:, 1].T
        axes.scatter(x, y, s=3, c=colors.to_rgba(steps), linewidths=0)
    _birds(axes, scene, scene.moments[0], _GREY)
    _birds(axes, scene, scene.moments[-1], _INK)
    _plane(axes, np.array([m.positions for m in scene.moments])[present], 1.5 * scene.model.wing)
    _colorbar(axes, colors, "step").locator = _whole_ticks()
    _title(axes, scene, f"$J$ from {scene.moments[0].scores[0]:.3g} to {_cost(scene.moments[-1])}")
    return figure


@_styled
def consensus(scene: Scene, step: int) -> Figure:
    """One panel for each consensus round of a step: who won, and whose actions that fixed."""
    before, decision = scene.moment(step - 1), scene.moment(step).decision
    rounds = decision.rounds if decision else ()
    shown = rounds[:_MOST_ROUNDS]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows, side = math.ceil(len(shown) / columns), _WIDTH / max(columns, 2)
    figure = _figure(rows * side + 0.7)
    fixed: set[int] = set()
    for number, round_ in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number)
        members = {bird for group in round_.neighborhoods for bird in group}
        colors = [
            _VERMILION
            if bird in round_.winners
            else _GREY
            if bird in fixed
            else _BLUE
            if bird in members
            else _PALE
            for bird in range(len(before.positions))
        ]
        links = [
            as_pairs(before.positions[[winner, bird]])
            for winner, group in zip(round_.winners, round_.neighborhoods, strict=True)
            for bird in group
        ]
        axes.add_collection(LineCollection(links, colors=_VERMILION, linewidths=0.7))
        _birds(axes, scene, before, colors)
        if len(colors) <= 16:
            for bird in np.flatnonzero(before.present):
                badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.4}
                x, y = as_pairs(before.positions[bird])
                axes.text(x, y, str(bird), size=6, ha="center", va="center_baseline", bbox=badge)
        _plane(axes, before.positions[before.present], 1.2 * scene.model.wing)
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
        "winner": _VERMILION,
        "fixed in this round": _BLUE,
        "fixed before": _GREY,
        "open": _PALE,
    }
    handles = [Patch(color=color, label=label) for label, color in legend.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    cut = f", the first {len(shown)} of {len(rounds)} rounds" if shown != rounds else ""
    figure.suptitle(f"{_name(scene)}, step {step}{cut}", size=9, parse_math=False)
    return figure


@_styled
def field(scene: Scene, step: int) -> Figure:
    """The upwash and downwash around the flock, with every bird's view cone."""
    moment, model = scene.moment(step), scene.model
    positions = moment.positions[moment.present]
    headings = np.exp(1j * np.angle(moment.velocities[moment.present]))
    cones = [air.view_cone(model, positions, headings, bird) for bird in range(len(positions))]
    figure = _figure(4.6)
    axes = figure.subplots()
    reach = air.wash_radius(model) * np.array([1, 1j, -1, -1j]) * 0.8
    extent = np.concatenate([(positions[:, None] + reach).ravel(), *(edge for edge, _ in cones)])
    _plane(axes, extent, 0.2 * model.wing)
    xs, ys = np.linspace(*axes.get_xlim(), 700), np.linspace(*axes.get_ylim(), 700)
    lift = air.lift_grid(model, xs, ys, positions, headings)
    shades = LinearSegmentedColormap.from_list("wash", [_PURPLE, "white", "#2A9FD6"], N=255)
    box = (xs[0], xs[-1], ys[0], ys[-1])
    image = axes.imshow(lift.T, shades, vmin=-1, vmax=1, origin="lower", extent=box)
    outlines = [
        as_pairs(np.append(edge, at)) for (edge, _), at in zip(cones, positions, strict=True)
    ]
    colors = [_VERMILION if blocked else _GREEN for _, blocked in cones]
    faces = [(color, 0.08) for color in colors]
    axes.add_collection(
        PolyCollection(outlines, facecolors=faces, edgecolors=colors, linewidths=0.5)
    )
    _birds(axes, scene, moment, _INK)
    _colorbar(axes, image, "downwash (−) and upwash (+)", extend="both")
    views = {"clear view": _GREEN, "blocked view": _VERMILION}
    handles = [
        Patch(facecolor=(color, 0.08), edgecolor=color, label=label)
        for label, color in views.items()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    _title(axes, scene, f"step {step}, $J$ = {_cost(moment)}")
    return figure


@_styled
def success(curves: Sequence[Curve]) -> Figure:
    """The share of runs that have reached the goal, against the step, for each policy."""
    figure = _figure(2.9)
    axes = figure.subplots()
    handles: list[Line2D] = []
    for number, curve in enumerate(curves):
        color, steps = _COLORS[number % len(_COLORS)], np.arange(len(curve.rates))
        dashes = ("-", "--", "-.", ":")[(number + number // 12) % 4]  # legible in grey, too
        axes.fill_between(steps, curve.low, curve.high, color=color, alpha=0.1, lw=0)
        marker = "osD^vP"[number % 6] if len(steps) <= 30 else ""
        handles += axes.plot(steps, curve.rates, marker + dashes, color=color, markersize=3)
    axes.set(xlabel="step", ylabel="share of runs at the goal", ylim=(-0.02, 1.02))
    axes.margins(x=0.01)
    axes.xaxis.set_major_locator(_whole_ticks())
    axes.grid(axis="y", color=_PALE, linewidth=0.5)
    axes.set_axisbelow(True)
    legend = figure.legend(handles, ["-"] * len(curves), loc="outside right upper")
    for text, curve in zip(legend.get_texts(), curves, strict=True):
        text.set(text=printable(curve.label, 60), parse_math=False)
    return figure


def _figure(height: float) -> Figure:
    return Figure((_WIDTH, height), dpi=150, layout="compressed")


def _whole_ticks() -> MaxNLocator:
    return MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def _name(scene: Scene) -> str:
    birds = f"{len(scene.moments[0].present)} birds"
    return ", ".join(printable(part, 60) for part in (scene.title, birds, scene.caption) if part)


def _cost(moment: Moment) -> str:
    return f"{moment.scores[0]:.3f}" if moment.scores[0] < 1 else f"{moment.scores[0]:.3g}"


def _title(axes: Axes, scene: Scene, detail: str = "") -> None:
    """Name the run. A user's words are never read as mathematics."""
    name = _name(scene).replace("$", r"\$")
    axes.set_title(f"{name}\n{detail}".strip())


def _plane(axes: Axes, points: Array, margin: float) -> None:
    """Show these points to scale, in a box that is not much longer than wide."""
    corners = as_pairs(points)
    low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
    half = np.maximum(high - low, 0.5 * (high - low).max()) / 2
    xlim, ylim = zip((low + high) / 2 - half, (low + high) / 2 + half, strict=True)
    axes.set(xlim=xlim, ylim=ylim, aspect="equal", xlabel="$x$", ylabel="$y$")


def _colorbar(axes: Axes, colors: Any, label: str, **options: Any) -> Any:
    bar = axes.figure.colorbar(colors, ax=axes, label=label, aspect=30, pad=0.03, **options)
    bar.outline.set_visible(False)
    return bar


def _birds(axes: Axes, scene: Scene, moment: Moment, colors: str | list[str]) -> None:
    birds = np.flatnonzero(moment.present)
    spans = scene.model.wing * np.exp(1j * np.angle(moment.velocities[birds, None]))
    faces = colors if isinstance(colors, str) else [colors[bird] for bird in birds]
    for shape in (silhouette.WINGS, silhouette.BODY):
        outlines = list(as_pairs(moment.positions[birds, None] + spans * shape))
        axes.add_collection(
            PolyCollection(outlines, facecolors=faces, edgecolors=faces, linewidths=0.2, zorder=2.5)
        )
