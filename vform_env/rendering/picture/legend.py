"""The corner of the flock's picture: the task's score, and what the colours mean."""

import math
from collections.abc import Collection

from ..scene import Scene, counted
from . import canvas
from .canvas import Color, pygame
from .marks import COLORS


def draw_legend(
    surface: pygame.Surface, scene: Scene, time: float, overlays: Collection[str], unit: float
) -> None:
    """Write into the top right corner."""
    x, y = surface.get_width() - 16 * unit, 14 * unit
    now = scene.moment(math.floor(time))
    if scene.moment(scene.start + 1).score is not None:  # a start has no score yet
        color = canvas.RED if now.collisions and not now.score else canvas.TEXT
        text = f"{now.score or 0:.3f}"
        place = canvas.write(surface, text, 26 * unit, color, bold=True, topright=(x, y))
        beside = place.left - 8 * unit, place.centery
        canvas.write(surface, "SCORE", 11 * unit, canvas.MUTED, midright=beside)
        y += 36 * unit
    for text, color in _entries(scene, time, overlays):
        canvas.write(surface, text, max(12 * unit, 9), color, topright=(x, y))
        y += max(17 * unit, 12)


def _entries(scene: Scene, time: float, overlays: Collection[str]) -> list[tuple[str, Color]]:
    moment = scene.around(time)[1]
    roles = {mark.role for mark in moment.marks}
    entries = [(role, color) for role, color in COLORS.items() if role in roles]
    if "links" in overlays and moment.links is not None and (moment.links >= 0).any():
        verb = "hears" if scene.has_radio else "senses"
        entries.append((f"arcs: who {verb} whom", canvas.MUTED))
    if sizes := moment.group_sizes:
        ((largest, size),) = sizes.most_common(1)
        text = f"{counted(len(sizes), 'group')}, {size:,} of {sizes.total():,} agree"
        entries.append((text, canvas.group_color(largest)))
    if moment.decision and moment.decision.intervened is not None:
        changed = counted(len(moment.decision.intervened), "bird")
        entries.append((f"shield: steers {changed}", canvas.ORANGE))
        if moment.decision.safe is False:
            entries.append(("no proven way out", canvas.RED))
    return entries
