"""What a picture shows: a flock's history. Vectors are complex numbers, x + iy, world frame."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..checks import Array
from ..policy.decision import Decision
from ..vectors import as_complex
from .camera import Camera, ease, glide

if TYPE_CHECKING:
    from ..model.flock_model import FlockModel
    from ..simulation.simulation import Simulation

OVERLAYS = ("upwash", "cones", "links")
DEFAULT_OVERLAYS = frozenset({"upwash", "links"})


def printable(text: str, length: int) -> str:
    """A user's text on one line, with no more than `length` letters."""
    text = text if len(text) <= length else text[: length - 1] + "…"
    return "".join(letter if letter.isprintable() else " " for letter in text)


@dataclass(frozen=True)
class Moment:
    """The flock after one step. Arrays are (birds,)."""

    step: int
    positions: Array
    velocities: Array
    present: Array
    scores: tuple[float, ...]
    """J, CV, VM and UB."""
    collisions: int
    """Colliding pairs since the start."""
    decision: Decision | None
    """The decision that led here."""
    camera: Camera
    moved: frozenset[int] = frozenset()
    """The birds that the mouse put here."""


class Pose(NamedTuple):
    """The flock at any time, also between two steps. Arrays are (birds,)."""

    positions: Array
    headings: Array
    """Unit vectors."""
    opacity: Array
    """1 for a bird in the flock, falling to 0 in the step in which it leaves."""
    camera: Camera


class Scene:
    """The moments of one episode, oldest first. With `keep`, only that many of the latest."""

    def __init__(self, model: "FlockModel", goal_cost: float, *, keep: int | None = None) -> None:
        self.model, self.goal_cost = model, goal_cost
        self.has_terms = model.cost_function is None
        """Whether the cost is the V's, made of CV, VM and UB."""
        self.title, self.caption = "", ""
        self.arrival: int | None = None
        """The step at which the run ended in success, if that is known."""
        self.guests: frozenset[int] = frozenset()
        """In a mixed flock, the birds that the second policy flies."""
        self.moments: deque[Moment] = deque(maxlen=keep)

    def name(self, policy: str, seed: int | None, scenario: str | None) -> None:
        """Set the title and the caption."""
        self.title = policy
        details = ["" if seed is None else f"seed {seed}", (scenario or "").partition(":")[0]]
        self.caption = ", ".join(filter(None, details))

    def add(
        self,
        positions: Array,
        velocities: Array,
        present: Array,
        scores: Array,
        collisions: int,
        decision: Decision | None,
    ) -> None:
        """Append the next step. Positions and velocities are (birds, 2)."""
        x, v, here = as_complex(positions), as_complex(velocities), np.array(present, bool)
        flock = x[here], v[here], self.model.wing
        if self.moments:
            last = self.moments[-1]
            step, camera = last.step + 1, last.camera.following(*flock)
            collisions += last.collisions
        else:
            step, camera = 0, Camera.on(*flock)
        terms = tuple(map(float, scores))
        self.moments.append(Moment(step, x, v, here, terms, int(collisions), decision, camera))

    @property
    def end(self) -> int:
        """The number of the latest step."""
        return self.moments[-1].step

    @property
    def at_goal(self) -> bool:
        """Whether the latest cost meets the goal."""
        return self.moments[-1].scores[0] <= self.goal_cost

    def moment(self, step: int) -> Moment:
        """The moment of that step, or the nearest one that is held."""
        first = self.moments[0].step
        return self.moments[min(max(step, first), self.end) - first]

    def around(self, time: float) -> tuple[Moment, Moment, float]:
        """The moments before and after `time`, in steps, and the share of the way between."""
        time = min(max(time, self.moments[0].step), self.end)
        step = math.ceil(time)
        return self.moment(step - 1), self.moment(step), time - step + 1

    def positions(self, time: float) -> Array:
        """Where the birds are at `time`: exact at whole steps, on a smooth path between."""
        before, after, share = self.around(time)
        return glide(before.positions, after.positions, after.velocities - before.velocities, share)

    def pose(self, time: float) -> Pose:
        """The flock and the camera at `time`."""
        before, after, share = self.around(time)
        turn = np.angle(after.velocities / before.velocities) * (1 - (1 - share) ** 2)
        headings = np.exp(1j * (np.angle(before.velocities) + turn))
        opacity = np.where(after.present, 1.0, before.present * (1 - ease(share)))
        positions = np.where(
            after.present, self.positions(time), before.positions + share * before.velocities
        )
        return Pose(positions, headings, opacity, before.camera.toward(after.camera, share))


class LiveScene(Scene):
    """The scene of one of a simulation's flocks. The mouse may change the first."""

    def __init__(
        self, simulation: "Simulation", *, flock: int = 0, keep: int | None = None
    ) -> None:
        super().__init__(simulation.rules.model, simulation.rules.goal_cost, keep=keep)
        self._simulation, self._flock = simulation, flock
        self.edited = False
        """Whether the mouse has changed the flock in this episode."""

    def begin(self) -> None:
        """Forget the last episode, and record the start of this one."""
        self.moments.clear()
        self.edited = False
        self.record(None)

    def record(self, decision: Decision | None) -> None:
        """Append the step that the simulation has just made."""
        flocks, row = self._simulation.flocks, self._flock
        state = (
            flocks.positions[row],
            flocks.velocities[row],
            flocks.present[row],
            flocks.costs[row],
        )
        self.add(*state, flocks.collisions.item(row), decision)

    def move(self, bird: int, position: complex) -> None:
        """Put a bird somewhere else."""
        self._simulation.move(bird, np.array([position.real, position.imag]))
        self._amend(self.moments[-1].moved | {bird})

    def remove(self, bird: int) -> None:
        """Take a bird out, unless only two are left."""
        self._simulation.remove(bird)
        self._amend(self.moments[-1].moved)

    def _amend(self, moved: frozenset[int]) -> None:
        flocks, self.edited = self._simulation.flocks, True
        self.moments[-1] = replace(
            self.moments[-1],
            positions=as_complex(flocks.positions[0]),
            present=flocks.present[0].copy(),
            scores=tuple(flocks.costs[0].tolist()),
            moved=moved,
        )
