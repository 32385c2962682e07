"""Lines between birds: who hears whom, and the rounds of a consensus."""

import math

from ..camera import ease
from ..scene import ARC, Pose, Scene
from . import canvas
from .canvas import mix, pairs, pygame
from .viewport import Viewport

_MOST_LINKS = 2048
_SHORTEST = 3  # pixels: a shorter link would be hidden by its bird


def draw_links(
    surface: pygame.Surface, view: Viewport, scene: Scene, time: float, pose: Pose
) -> None:
    """An arc from each bird halfway to every bird that it hears: a whole one if both hear."""
    now, here = scene.moment(math.floor(time)), pose.opacity == 1
    arcs, listeners, senders = now.arcs(pose.positions)
    seen = view.shows(pose.positions, 0)
    shown = here[listeners] & here[senders] & (seen[listeners] | seen[senders])
    shown &= abs(arcs[:, -1] - arcs[:, 0]) * view.scale > _SHORTEST
    arcs, listeners = arcs[shown][:_MOST_LINKS], listeners[shown][:_MOST_LINKS]
    arcs = view.to_screen(arcs[:, :: 1 if len(arcs) < 400 else 3])
    groups = scene.around(time)[1].groups or [None] * len(here)
    shades = {
        group: mix(canvas.BLACK, canvas.BLUE if group is None else canvas.group_color(group), 0.42)
        for group in set(groups)
    }
    for listener, arc in zip(listeners.tolist(), pairs(arcs), strict=True):
        pygame.draw.aalines(surface, shades[groups[listener]], False, arc)


def draw_rounds(
    surface: pygame.Surface, view: Viewport, scene: Scene, time: float, pose: Pose
) -> None:
    """Lines from each winner of a consensus round to its neighbourhood, a colour for each round."""
    before, after, share = scene.around(time)
    points, fade = view.to_screen(pose.positions), ease(share / 0.4)
    radius = max(0.62 * scene.model.wing * view.scale, 6)
    layers = [(1 - fade, before.decision), (fade, after.decision)]
    for strength, decision in sorted(layers, key=lambda layer: layer[0]):
        if decision is None or strength == 0:
            continue
        for number, round_ in reversed(list(enumerate(decision.rounds))):
            color = mix(canvas.BLACK, canvas.ROUNDS[number % len(canvas.ROUNDS)], 0.7 * strength)
            for winner, members in zip(round_.winners, round_.neighborhoods, strict=True):
                if pose.opacity[winner] < 1:
                    continue
                hub = points[winner]
                ends = points[[bird for bird in members if pose.opacity[bird] == 1], None]
                canvas.circle(surface, color, hub, radius, 1)
                for arc in pairs(hub + (ends - hub) * ARC):
                    pygame.draw.aalines(surface, color, False, arc)
