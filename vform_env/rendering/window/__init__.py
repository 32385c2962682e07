"""The window: it plays scenes, and reads the keys and the mouse."""

from .screen import has_screen
from .window import Window

__all__ = ["Window", "has_screen"]
