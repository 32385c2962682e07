"""When a decision's searches must end, so that the decision itself is on time."""

import math
import time

_SHARE = 0.9  # of the time allowed: the rest is for checks around the policy, and for jitter
_MEMORY = 0.95


class Timer:
    """Keeps back the time that recent decisions have needed after their searches' deadline."""

    def __init__(self, milliseconds: float | None) -> None:
        self._seconds = math.inf if milliseconds is None else _SHARE * milliseconds / 1000
        self._reserve = 0.0 if milliseconds is None else self._seconds / 4

    def start(self) -> float:
        """A decision begins. Return the deadline of its searches."""
        return time.perf_counter() + self._seconds - self._reserve

    def stop(self, deadline: float) -> None:
        """The decision whose searches had that deadline is made."""
        if deadline < math.inf:
            overrun = time.perf_counter() - deadline
            self._reserve = min(max(_MEMORY * self._reserve, overrun), self._seconds / 2)
