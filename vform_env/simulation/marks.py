"""What a task asks the view to draw. A mark is plain data, so a trajectory can store it."""

from dataclasses import dataclass
from typing import Any

from ..checks import finite_array, number, one_of

SHAPES = ("disc", "ring", "line", "arrow", "gauge")
ROLES = ("obstacle", "goal", "path", "gust", "energy", "fault")


@dataclass(frozen=True)
class Mark:
    """Something of a task for the view to draw, in the world frame."""

    shape: str
    """One of "disc", "ring", "line", "arrow" and "gauge"."""
    points: Any
    """(n, 2): the place of a disc, ring or gauge; an arrow's tail and tip; a line's corners."""
    size: float = 0.0
    """The radius of a disc or a ring; how full a gauge is, from 0 to 1."""
    role: str = "goal"
    """Decides the colour: "obstacle", "goal", "path", "gust", "energy" or "fault"."""

    def __post_init__(self) -> None:
        one_of("shape", self.shape, SHAPES)
        one_of("role", self.role, ROLES)
        points = finite_array("points", self.points)
        points = points[None] if points.ndim == 1 else points
        count = {"line": max(len(points), 2), "arrow": 2}.get(self.shape, 1)
        if points.shape != (count, 2):
            raise ValueError(
                f"a {self.shape} needs points of shape ({count}, 2), got {points.shape}"
            )
        object.__setattr__(self, "points", tuple(map(tuple, points.tolist())))
        object.__setattr__(self, "size", number("size", self.size, 0))
