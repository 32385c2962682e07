"""The map between the world and a picture's pixels, and a viewer's zoom."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..camera import Camera

_CLOSEST = 2.5  # wings from the middle to the edge
_WIDEST = 0.125


@dataclass(frozen=True)
class Viewport:
    """Maps between the world and the pixels of a picture of `size`."""

    camera: Camera
    size: tuple[int, int]

    @property
    def scale(self) -> float:
        """Pixels per unit of length."""
        return min(self.size) / (2 * self.camera.reach)

    def to_screen(self, points: Any) -> Any:
        return np.conj(points - self.camera.center) * self.scale + complex(*self.size) / 2

    def to_world(self, points: Any) -> Any:
        return np.conj(points - complex(*self.size) / 2) / self.scale + self.camera.center

    def shows(self, points: Any, margin: float) -> Any:
        """Whether each point of the world is in view, or within `margin` of it."""
        offsets, (width, height) = points - self.camera.center, np.divide(self.size, 2 * self.scale)
        return (abs(offsets.real) < width + margin) & (abs(offsets.imag) < height + margin)


class Zoom(NamedTuple):
    """How a viewer has changed the camera, which still follows the flock."""

    factor: float = 1.0
    shift: complex = 0j
    """From the camera's centre, in units of its reach."""

    def of(self, camera: Camera) -> Camera:
        """The camera as the viewer has it."""
        center = camera.center + self.shift * camera.reach
        return Camera(center, camera.velocity, camera.reach / self.factor)

    def times(self, factor: float, fixed: complex, camera: Camera, wing: float) -> "Zoom":
        """Zoom in by `factor`. The point `fixed`, in the world, keeps its place on the screen."""
        new = min(max(self.factor * factor, _WIDEST), camera.reach / (_CLOSEST * wing))
        pivot = (fixed - camera.center) / camera.reach
        return Zoom(new, pivot + (self.shift - pivot) * self.factor / new)
