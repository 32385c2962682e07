"""The view's colours and its drawing primitives. Screen points are complex numbers, in pixels."""

import os
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...checks import Array
from ...vectors import as_pairs
from ..scene import printable

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # pygame greets on standard output
import pygame

__all__ = ["pygame"]  # the other modules take it from here, so that the line above comes first

Color = tuple[int, ...]

BLACK: Color = (0, 0, 0)
SKY: Color = (13, 23, 43)
GRID: Color = (29, 45, 73)
PANEL: Color = (9, 15, 29)
TRACK: Color = (29, 41, 64)
TEXT: Color = (232, 238, 248)
MUTED: Color = (134, 151, 180)
BLUE: Color = (92, 164, 255)
GOLD: Color = (255, 200, 106)
GREEN: Color = (88, 222, 164)
RED: Color = (255, 106, 114)
VIOLET: Color = (188, 146, 255)
TEAL: Color = (72, 214, 226)
ROUNDS: tuple[Color, ...] = ((255, 176, 112), VIOLET, GREEN, (255, 130, 190))


def mix(start: Color, end: Color, share: float) -> Color:
    """The colour at `share` of the way from one to another."""
    share = min(max(share, 0.0), 1.0)
    return tuple(round(a + (b - a) * share) for a, b in zip(start, end, strict=True))


def pairs(points: Array) -> list:
    """Complex points as the nested lists that pygame takes."""
    return as_pairs(points).tolist()


def pixels(surface: pygame.Surface) -> Array:
    """Return (height, width, 3) uint8."""
    data = bytearray(pygame.image.tobytes(surface, "RGB"))
    return np.frombuffer(data, np.uint8).reshape(surface.height, surface.width, 3)


def write(
    surface: pygame.Surface,
    text: str,
    size: float,
    color: Color,
    *,
    bold: bool = False,
    room: float = np.inf,
    **anchor: tuple[float, float],
) -> pygame.Rect:
    """Draw text at an anchor such as `topleft=(x, y)`, shortened to fit `room` pixels."""
    text = printable(text, 120)
    image = _lettering(text, max(round(size), 1), color, bold)
    while image.width > room and len(text) > 1:
        text = text[: min(len(text) - 2, int(len(text) * room / image.width))] + "…"
        image = _lettering(text, max(round(size), 1), color, bold)
    place = image.get_rect(**anchor)
    surface.blit(image, place)
    return place


@lru_cache(maxsize=512)
def _lettering(text: str, size: int, color: Color, bold: bool) -> pygame.Surface:
    # Images are kept and fonts are not: a font dies when anyone calls pygame.quit().
    pygame.font.init()
    return pygame.font.Font(_font_file(bold), size).render(text, True, color)


@cache
def _font_file(bold: bool) -> Path | None:
    """DejaVu Sans, which has the paper's symbols. matplotlib ships it, and need not be imported."""
    spec = find_spec("matplotlib")
    folder = Path(spec.origin).parent if spec and spec.origin else Path()
    file = folder / "mpl-data/fonts/ttf" / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    return file if file.is_file() else None
