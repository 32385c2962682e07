"""The window: it plays scenes at a steady pace, and reads keys and the mouse every frame."""

import math
import os
import sys
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future, wait
from time import monotonic
from typing import Literal, TypeVar

from .. import picture
from ..picture import canvas as brush
from ..picture.canvas import pygame
from ..scene import DEFAULT_OVERLAYS, LiveScene, Scene
from .mouse import Hand

Result = TypeVar("Result")

_FRAME_SECONDS = 1 / 60
_SMALLEST = (480, 270)
_OVERLAY_KEYS = {pygame.K_u: "upwash", pygame.K_c: "cones", pygame.K_l: "links"}
_PACE_KEYS = {
    **dict.fromkeys((pygame.K_PLUS, pygame.K_EQUALS, pygame.K_KP_PLUS, pygame.K_UP), 2.0),
    **dict.fromkeys((pygame.K_MINUS, pygame.K_KP_MINUS, pygame.K_DOWN), 0.5),
}


def _start_video() -> None:
    """Start SDL's video alone: pygame.init() would also open the sound card."""
    os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # or SIGTERM would only close the window
    pygame.display.init()


def has_screen() -> bool:
    """Whether a window would be seen."""
    named = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")))
    if sys.platform == "linux" and not named:
        return False  # asking SDL would make libwayland print an error
    running = pygame.display.get_init()
    try:
        _start_video()
        return pygame.display.get_driver() not in ("dummy", "offscreen", "evdev")
    except pygame.error:
        return False
    finally:
        if not running:
            pygame.display.quit()


class Window:
    """Shows scenes side by side, `pace` steps a second. It opens with its first frame."""

    def __init__(self, pace: float, overlays: Collection[str] = DEFAULT_OVERLAYS) -> None:
        self.pace, self.overlays = pace, set(overlays)
        self._stop: float = math.inf  # the time at which a pause holds the picture
        self._last_frame = monotonic()
        self._thinking_seconds = 0.0
        self._opened = False
        self.show([])

    def show(self, scenes: Sequence[Scene], *, time: float = 0) -> None:
        """Begin an episode. Before time 0 the flocks hover at their start."""
        self.scenes = scenes
        self.time = time
        """What is on the screen, in steps."""
        self.request: Literal["restart", "close"] | None = None
        """How the viewer has ended the episode."""
        self.hand = Hand()
        self.last_touched = -math.inf
        """When the viewer last pressed a key or used the mouse on a bird."""
        if self.paused:
            self._stop = max(time, 0)

    @property
    def paused(self) -> bool:
        return self._stop < math.inf

    def play(self, *, early: bool = False) -> None:
        """Play to the latest step, and stay while the viewer pauses or holds a bird.

        With `early`, return as much sooner as the last decision took. The next one is then made
        while the picture still moves, and the flight does not stutter.
        """
        end, lead = self._end, min(self._thinking_seconds * self.pace, 1.0) if early else 0.0
        self._thinking_seconds = 0.0
        while not self.request:
            self.frame()
            if self.time >= end:
                self.hand.apply()
            if (
                self._stop > end
                and not self.hand.busy
                and self.time >= end - lead * (not self.paused)
            ):
                return

    def wait_for(self, think: Callable[[], Result]) -> Result:
        """Return `think()`, which runs on a thread while the window stays alive."""
        future: Future[Result] = Future()

        def work() -> None:
            try:
                future.set_result(think())
            except BaseException as error:
                future.set_exception(error)

        started = monotonic()
        # A daemon, so that Ctrl-C need not wait for a long search.
        threading.Thread(target=work, name="vform policy", daemon=True).start()
        while self.request != "close" and wait([future], _FRAME_SECONDS / 2).not_done:
            self.frame(thinking=monotonic() - started > 0.5)
        self._thinking_seconds = monotonic() - started
        return future.result()

    def frame(self, *, thinking: bool = False) -> None:
        """Read the events, move the clock on, and draw once."""
        if self.request == "close":
            return
        surface = self._surface()
        pygame.time.wait(round(1000 * max(self._last_frame + self._interval - monotonic(), 0)))
        skies = [sky for sky, _ in picture.layout(surface.size, len(self.scenes))]
        for event in pygame.event.get():
            self._handle(event)
            self.hand.handle(event, list(zip(self.scenes, skies, strict=True)), self.time)
        if self.request == "close":
            self.close()
            return
        now = monotonic()
        # After a gap in which nobody drew, go on from where the picture was.
        elapsed, self._last_frame = min(now - self._last_frame, 0.1), now
        self.time = min(self.time + elapsed * self.pace, self._end, self._stop)
        if self.hand.busy:
            self.last_touched = now
        self._draw(self._surface(), thinking)

    def close(self) -> None:
        """Close the window."""
        if self._opened:
            pygame.display.quit()
        self._opened = False

    @property
    def _end(self) -> int:
        return max(scene.end for scene in self.scenes)

    @property
    def _interval(self) -> float:
        return min(_FRAME_SECONDS, 1 / self.pace)

    def _surface(self) -> pygame.Surface:
        _start_video()
        self._opened = True
        surface = pygame.display.get_surface()
        if surface is None:
            pygame.display.set_caption("vform")
            size = picture.default_size(len(self.scenes))
            surface = pygame.display.set_mode(size, pygame.RESIZABLE)
        return surface

    def _handle(self, event: pygame.Event) -> None:
        if event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
            self.request = "close"
        if event.type != pygame.KEYDOWN:
            return
        self.last_touched = monotonic()
        if event.key in (pygame.K_ESCAPE, pygame.K_q):
            self.request = "close"
        elif event.key == pygame.K_r:
            self.request = self.request or "restart"
        elif event.key == pygame.K_SPACE:
            self._stop = math.inf if self.paused else self.time
        elif event.key in (pygame.K_RIGHT, pygame.K_n):
            self._stop = max(math.floor(self._stop if self.paused else self.time), 0) + 1
        elif event.key in _OVERLAY_KEYS:
            self.overlays ^= {_OVERLAY_KEYS[event.key]}
        elif event.key in _PACE_KEYS:
            self.pace = min(max(self.pace * _PACE_KEYS[event.key], 0.25), 256)

    def _draw(self, surface: pygame.Surface, thinking: bool) -> None:
        if surface.width >= _SMALLEST[0] and surface.height >= _SMALLEST[1]:
            poses = {scene: self.hand.pose(scene, self.time) for scene in self.scenes}
            picture.draw(surface, self.scenes, self.time, self.overlays, poses)
            self._draw_help(surface, thinking)
        else:
            surface.fill(brush.SKY)
            brush.write(surface, "Enlarge the window", 13, brush.MUTED, topleft=(8, 8))
        pygame.display.flip()

    def _draw_help(self, surface: pygame.Surface, thinking: bool) -> None:
        """The keys along the foot of the sky, lit where they are on, and what holds the flight."""
        unit = picture.unit_of(surface.size, len(self.scenes))
        skies = [sky for sky, _ in picture.layout(surface.size, len(self.scenes))]
        keys = [("Space", "pause", self.paused), ("→", "step", False), ("R", "restart", False)]
        keys += [(name[0].upper(), name, name in self.overlays) for name in _OVERLAY_KEYS.values()]
        keys += [("+ −", "speed", False), ("Esc", "close", False)]
        size, x, y = 11 * unit, 16 * unit, skies[0].bottom - 16 * unit
        for key, meaning, on in keys:
            x = brush.write(surface, key, size, brush.TEXT, bold=True, midleft=(x, y)).right
            color = brush.GOLD if on else brush.MUTED
            x = brush.write(surface, f" {meaning}   ", size, color, midleft=(x, y)).right
        if isinstance(self.scenes[0], LiveScene):
            hint = "Drag a bird to move it. Right-click to remove it."
            brush.write(surface, hint, size, brush.MUTED, midleft=(16 * unit, y - 18 * unit))
        if self.paused or thinking:
            corner = skies[-1].right - 16 * unit, 14 * unit
            status = "thinking…" if thinking else "paused"
            brush.write(surface, status, 14 * unit, brush.GOLD, topright=corner)
