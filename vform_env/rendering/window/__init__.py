"""The window: it plays scenes, and reads the keys and the mouse."""

from .window import Window, has_screen

__all__ = ["Window", "has_screen"]
