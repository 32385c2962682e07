"""Which moment of a run is on the screen. Times are in steps."""

import math

SLOWEST, FASTEST = 0.25, 256


class Playhead:
    """Moves through the steps from `start` to `end`, `pace` of them a second."""

    def __init__(self, pace: float) -> None:
        self.pace = pace
        self.stop = math.inf
        """The time at which a pause holds the picture."""
        self.begin(0)

    def begin(self, time: float) -> None:
        """Start on another run. A pause stays."""
        self.time = self._furthest = time
        self.start = self.end = 0
        if self.paused:
            self.stop = max(time, 0)

    @property
    def paused(self) -> bool:
        return self.stop < math.inf

    @property
    def in_the_past(self) -> bool:
        """Whether the viewer has gone back, to steps that were already shown."""
        return self.time < self._furthest

    def advance(self, seconds: float) -> None:
        self.time = min(self.time + seconds * self.pace, self.end, self.stop)
        self._furthest = max(self._furthest, self.time)

    def toggle_pause(self) -> None:
        self.stop = math.inf if self.paused else self.time

    def forward(self) -> None:
        """Play one more step, and pause."""
        self.stop = max(math.floor(self.stop if self.paused else self.time), 0) + 1

    def back(self) -> None:
        """Go to the step before, and pause."""
        self.seek(math.ceil(self.time) - 1)

    def seek(self, time: float) -> None:
        """Go to a time, and pause."""
        self.time = self.stop = min(max(time, self.start), self.end)

    def catch_up(self) -> None:
        """Come back from the past."""
        self.time = max(self.time, self._furthest)
        self.stop = max(self.stop, self.time)

    def hasten(self, factor: float) -> None:
        self.pace = min(max(self.pace * factor, SLOWEST), FASTEST)
