"""A run as an animation that a notebook shows and keeps."""

import base64
import html
import tempfile
from pathlib import Path

from .scene import DEFAULT_OVERLAYS, Scene

_FRAMES_A_SECOND = 10
_SLOWEST_PACE = 2  # steps a second
_LONGEST_SECONDS = 6  # the GIF is stored in the notebook, so a long run plays faster


def animation_html(scene: Scene, description: str) -> str:
    """An image element that holds a GIF. It needs no window and no widgets."""
    from .video import write_video

    pace = max(_SLOWEST_PACE, scene.end / _LONGEST_SECONDS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.gif")
        write_video(path, [scene], pace, DEFAULT_OVERLAYS, lambda *_: None, rate=_FRAMES_A_SECOND)
        data = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/gif;base64,{data}">'
