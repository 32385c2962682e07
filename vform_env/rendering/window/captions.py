"""What the window draws over the picture: the timeline, the keys, and notices."""

from ..picture import canvas
from ..picture.canvas import pygame
from .controls import Controls
from .keys import BINDINGS


def timeline_of(controls: Controls, unit: float) -> pygame.Rect:
    """Where the mouse can take hold of the timeline: along the foot of the flocks."""
    area = controls.panes[0].area.union(controls.panes[-1].area)
    return pygame.Rect(16 * unit, area.bottom - 22 * unit, area.width - 32 * unit, 22 * unit)


def draw_captions(surface: pygame.Surface, controls: Controls, unit: float, status: str) -> None:
    """`status` says what holds the run up, if anything does."""
    bar, playhead = controls.timeline, controls.playhead
    share = max(playhead.time - playhead.start, 0) / max(playhead.end - playhead.start, 1)
    track = pygame.Rect(bar.left, bar.centery - 1, bar.width, 3)
    surface.fill(canvas.TRACK, track)
    track.width = round(share * bar.width)
    surface.fill(canvas.MUTED, track)
    canvas.circle(surface, canvas.TEXT, complex(*track.midright), 4 * unit)

    x, y, size = float(bar.left), bar.top - 6 * unit, 12 * unit
    for key, meaning in (("H", "all keys"), ("Space", "pause"), ("Esc", "close")):
        x = canvas.label(surface, key, size, canvas.TEXT, bold=True, midleft=(x, y)).right
        x = canvas.label(surface, meaning, size, canvas.MUTED, midleft=(x + 4 * unit, y)).right
        x += 16 * unit
    if status:
        canvas.label(surface, status, 14 * unit, canvas.GOLD, midright=(bar.right, y))
    if notice := controls.notice:
        above = bar.left, y - 22 * unit
        canvas.label(surface, notice, 14 * unit, canvas.GOLD, room=bar.width, midleft=above)
    if controls.help_shown:
        _keys(surface, controls, unit)


def _keys(surface: pygame.Surface, controls: Controls, unit: float) -> None:
    bindings = [binding for binding in BINDINGS if binding.needs in controls.offers]
    pitch, size = 22 * unit, 13 * unit
    box = pygame.Rect(16 * unit, 16 * unit, 390 * unit, pitch * (len(bindings) + 1))
    pygame.draw.rect(surface, canvas.PANEL, box, 0, round(6 * unit))
    pygame.draw.rect(surface, canvas.TRACK, box, 1, round(6 * unit))
    for row, binding in enumerate(bindings, 1):
        x, y = box.left + 138 * unit, box.top + row * pitch
        canvas.write(surface, binding.label, size, canvas.TEXT, bold=True, midright=(x, y))
        canvas.write(surface, binding.meaning, size, canvas.MUTED, midleft=(x + 14 * unit, y))
