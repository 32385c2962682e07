"""Runs in a window, or on film. Several flights keep in step, side by side."""

from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from time import monotonic
from typing import TYPE_CHECKING

from ..rendering.scene import Scene
from .live_run import LiveRun

if TYPE_CHECKING:
    from ..rendering.window import Window

_OPENING_SECONDS = 0.8  # the start stands still for this long
_CLOSING_SECONDS = 3.0  # a formed flock flies on for this long
_IDLE_SECONDS = 8.0  # the window stays for this long after a key or the mouse
_REFORMING_SECONDS = 30.0  # and for up to this long while a flock recovers from the mouse
_FILMED_ENCORE = 3  # steps after the goal


def fly(flights: Sequence[LiveRun], report: Callable[[int], None], *, filmed: bool) -> None:
    """Fly to the end with no window. `report` gets the steps made.

    For a film, a flock that has arrived flies on until the others have, and a little further.
    """
    while not all(flight.ended for flight in flights):
        _advance([flight for flight in flights if filmed or not flight.ended])
        report(max(flight.scene.end for flight in flights))
    if filmed and not any(flight.failed for flight in flights):
        for _ in range(_FILMED_ENCORE):
            _advance(flights)


def watch(
    launch: Callable[[], Sequence[LiveRun]], pace: float, overlays: Collection[str]
) -> Sequence[LiveRun]:
    """Fly in a window, which closes by itself once all is over and the viewer is idle.

    `launch` makes the flights, anew for each restart. The last ones are returned.
    """
    from ..rendering.window import Window

    with closing(Window(pace, overlays)) as window:
        while True:
            flights = launch()
            window.show([flight.scene for flight in flights], time=-_OPENING_SECONDS * window.pace)
            _follow(window, flights)
            if window.request != "restart":
                return flights


def replay(scenes: Sequence[Scene], pace: float, overlays: Collection[str]) -> None:
    """Show recorded scenes in a window."""
    from ..rendering.window import Window

    with closing(Window(pace, overlays)) as window:
        while True:
            window.show(scenes, time=-_OPENING_SECONDS * window.pace)
            window.play()
            over = monotonic()
            while _stays(window, over):
                window.frame()
            if window.request != "restart":
                return


def _follow(window: "Window", flights: Sequence[LiveRun]) -> None:
    window.play()
    over = monotonic()
    while _stays(window, over):
        # Past its limit a run has failed, and only the mouse makes it worth flying on.
        edited = any(flight.scene.edited for flight in flights)
        if edited or not any(flight.failed for flight in flights):
            _advance(flights, window)
        window.play(early=True)
        running = not all(
            flight.ended and flight.trajectory.steps <= window.time for flight in flights
        )
        reforming = any(flight.scene.edited and not flight.scene.at_goal for flight in flights)
        if running or (reforming and monotonic() < window.last_touched + _REFORMING_SECONDS):
            over = monotonic()


def _stays(window: "Window", over: float) -> bool:
    leaving = max(over + _CLOSING_SECONDS, window.last_touched + _IDLE_SECONDS)
    return not window.request and (window.paused or monotonic() < leaving)


def _advance(flights: Sequence[LiveRun], window: "Window | None" = None) -> None:
    def step() -> None:
        for flight in flights:
            flight.step()

    if window:
        window.wait_for(step)
    else:
        step()
    for flight in flights:
        flight.record()
