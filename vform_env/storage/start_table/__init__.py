"""A flock's start from a text table: one row for each bird, or tracks of many frames."""

from .reader import read_start

__all__ = ["read_start"]
