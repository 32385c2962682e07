"""The pygame view, video and plots. Importing this package loads neither library."""

VIDEO_SUFFIXES = (".gif", ".mp4")
OVERLAYS = ("upwash", "cones", "links")
