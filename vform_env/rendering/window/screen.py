"""pygame's one window, which other libraries in the process may be using too."""

import os
import sys

from ..picture.canvas import pygame

_CAPTION, _NO_CAPTION = "vform", "pygame window"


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


class Screen:
    """Opens the window if there is none, and closes it only if it is still ours.

    Our caption marks it as ours, also for other environments of ours that share it.
    """

    def __init__(self) -> None:
        self._size: tuple[int, int] | None = None
        self._was_running = False

    def surface(self, size: tuple[int, int]) -> pygame.Surface:
        """The window's surface. `size` is that of a new one."""
        running = pygame.display.get_init()
        _start_video()
        surface = pygame.display.get_surface()
        if surface is None:
            self._was_running, self._size = running, None
            pygame.display.set_caption(_CAPTION)
            surface = pygame.display.set_mode(size, pygame.RESIZABLE)
        self._size = self._size or surface.get_size()
        return surface

    def events(self) -> list[pygame.event.Event]:
        """Take the window's events. The viewer's resizing takes effect in this."""
        self._notice_takeover()
        events = pygame.event.get()
        self._size = pygame.display.get_surface().get_size()  # type: ignore[union-attr]
        return events

    def close(self) -> None:
        """Close the window, and leave pygame running if somebody else had started it."""
        if self._size and pygame.display.get_init() and pygame.display.get_surface():
            self._notice_takeover()
            if _is_ours():
                pygame.display.set_caption(_NO_CAPTION)  # a caption outlives its window
                pygame.display.quit()
                if self._was_running:
                    pygame.display.init()
        self._size = None

    def _notice_takeover(self) -> None:
        """Whoever opens a window after us gets ours, and gives it a size or flags of their own."""
        surface = pygame.display.get_surface()
        if surface is None or not _is_ours():
            return
        changed = surface.get_size() != self._size and not pygame.event.peek(pygame.VIDEORESIZE)
        if changed or not surface.get_flags() & pygame.RESIZABLE:
            pygame.display.set_caption(_NO_CAPTION)


def _is_ours() -> bool:
    return pygame.display.get_caption()[:1] == (_CAPTION,)
