"""Scenes as a GIF or an MP4. Frames stream through ffmpeg, so memory does not grow with length."""

import errno
import math
import subprocess
import tempfile
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from imageio_ffmpeg import get_ffmpeg_exe

from .. import files
from ..checks import Array
from . import VIDEO_SUFFIXES, picture
from .scene import Scene

_LONGEST_SECONDS = 120  # a longer run plays faster
_FRAME_RATES = {".gif": 20, ".mp4": 30}
_GIF_SCALE = 13 / 16
_GIF_COLORS = 32, 112  # without the upwash, whose shades need many, and with it
_PALETTE_FRAMES = 12
_STILL_SECONDS = 0.6  # at either end, so that a looping video can be read


def write_video(
    path: files.PathLike,
    scenes: Sequence[Scene],
    pace: float,
    overlays: Collection[str],
    report: Callable[[int, int], None],
    size: tuple[int, int] | None = None,
    rate: int | None = None,
) -> None:
    """Write the scenes side by side, `pace` steps a second. `report` gets frames done and due.

    `size` is in pixels and `rate` in frames a second; each format has its own by default.
    """
    suffix = files.writable(path, VIDEO_SUFFIXES).suffix.lower()
    rate, end = rate or _FRAME_RATES[suffix], max(scene.end for scene in scenes)
    still = round(_STILL_SECONDS * rate)
    moving = math.ceil(min(end / pace, _LONGEST_SECONDS) * rate) + 1
    times = np.pad(np.linspace(0, end, moving), still, "edge").tolist()
    width, height = size or picture.default_size(len(scenes))
    if suffix == ".gif" and size is None:
        width, height = round(_GIF_SCALE * width), round(_GIF_SCALE * height)

    def frame(time: float) -> Array:
        return picture.frame(scenes, time, overlays, (width, height))

    def frames() -> Iterable[Array]:
        for done, time in enumerate(times):
            yield frame(time)
            report(done + 1, len(times))

    source = f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {rate} -i -".split()
    with files.atomic(path) as scratch, tempfile.TemporaryDirectory() as folder:
        if suffix == ".gif":
            # One palette for all frames, and no dithering: only then do still pixels cost nothing.
            palette = Path(folder, "palette.png")
            # More samples come from the start, where a flock has most of its colours.
            samples = map(frame, (end * np.linspace(0, 1, _PALETTE_FRAMES) ** 2).tolist())
            colors = _GIF_COLORS["upwash" in overlays]
            choice = ["-vf", f"palettegen=max_colors={colors}", "-update", "1"]
            _ffmpeg(samples, [*source, *choice, str(palette)], path)
            codec = ["-i", str(palette), "-lavfi", "paletteuse=dither=none"]
            if not picture.layout((width, height), len(scenes))[0][1].width:
                codec += ["-gifflags", "-transdiff"]  # with no panel, few pixels stand still
        else:
            codec = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "18", "-pix_fmt", "yuv420p"]
        _ffmpeg(frames(), [*source, *codec, f"file:{scratch}"], path)


def _ffmpeg(frames: Iterable[Array], arguments: list[str], path: files.PathLike) -> None:
    command = [get_ffmpeg_exe(), "-y", "-loglevel", "error", *arguments]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        try:
            whole = all(_sent(frame, process.stdin) for frame in frames)
        finally:
            process.communicate()
        if process.returncode or not whole:
            log.seek(0)
            cause = log.read().decode(errors="replace").strip()[-300:]
            raise OSError(f"cannot write {path}: ffmpeg failed: {cause or process.returncode}")


def _sent(frame: Array, pipe: Any) -> bool:
    """Whether ffmpeg is still there to take the frame. If it is not, its log says why."""
    try:
        pipe.write(frame.data)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is how Windows says it
            raise
        return False
    return True
