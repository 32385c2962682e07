"""`vform run`: one flight, in a window, on film or as text."""

import tempfile
from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from .. import files
from ..checks import number, one_of, whole_number
from ..rendering import VIDEO_SUFFIXES
from ..rendering.display import RENDER_FPS
from ..rendering.scene import OVERLAYS, Scene
from . import options, output, run_report
from .task_options import TaskOptions

if TYPE_CHECKING:
    from ..playback.live_run import LiveRun

_FLYING = (
    *("policy", "versus", "seed", "start", "save"),
    *(item.name for group in (options.PolicyOptions, TaskOptions) for item in fields(group)),
)

Versus = Annotated[
    str | None,
    Option(
        "--versus", metavar="NAME", help="A second policy, flown from the same start, side by side."
    ),
]
Start = Annotated[
    Path | None,
    Option(
        "--start",
        metavar="FILE",
        help="Start from this table of x, y, vx, vy: a row for each bird.",
    ),
]
Video = Annotated[
    Path | None,
    Option("--video", metavar="FILE", help="Write a .gif or .mp4, in place of the window."),
]
Save = Annotated[
    Path | None,
    Option("--save", metavar="FILE", help="Store the run (.npz), for --replay and `vform plot`."),
]
Replay = Annotated[
    Path | None,
    Option("--replay", metavar="FILE", help="Show a stored run, in place of flying one."),
]
Show = Annotated[
    str,
    Option(
        "--show", metavar="NAMES", help="What to draw: any of upwash, cones and links; or none."
    ),
]
Pace = Annotated[
    float, Option("--pace", metavar="N", help="Steps a second, in the window or the video.")
]
NoRender = Annotated[bool, Option("--no-render", help="Only print the run: open no window.")]


def run(
    context: Context,
    policy: options.Policy = "dampc",
    *,
    policy_options: options.PolicyOptions,
    task_options: TaskOptions,
    versus: Versus = None,
    seed: options.Seed = 0,
    start: Start = None,
    no_render: NoRender = False,
    video: Video = None,
    show: Show = "upwash,links",
    pace: Pace = RENDER_FPS,
    save: Save = None,
    replay: Replay = None,
    json: options.Json = False,
) -> None:
    """Fly one flock and watch it. With no display, print the run and save a GIF."""
    given = _given(context)
    if replay and (extra := [flag for name, flag in given.items() if name in _FLYING]):
        raise ValueError(f"--replay shows a run as it was flown, so it takes no {', '.join(extra)}")
    if save and versus is not None:
        raise ValueError("--save stores one run, so it takes no --versus: save each by itself")
    whole_number("--seed", seed, 0)
    number("--pace", pace, 0.25, 256)
    _check_outputs(video, save, start or replay)
    overlays = _overlays(show)

    with output.working():
        from ..evaluation import Trajectory
        from ..playback import loop as watch
        from ..playback.live_run import LiveRun, scene_of

        live = not (no_render or video) and _has_screen()
        film = video if live or no_render or video else _spare_gif()
        if replay:
            stored = Trajectory.load(replay)
            scenes, reports = [scene_of(stored)], [run_report.as_dict(stored)]
            if live:
                watch.replay(scenes, pace, overlays)
        else:
            names = [policy] if versus is None else [policy, versus]
            specs = policy_options.specs(names)
            flock = _start(start, task_options) if start else None
            birds = len(flock["positions"]) if flock else task_options.birds
            tasks = replace(task_options, birds=birds).task().for_policies(specs)

            def launch() -> list[LiveRun]:
                return [LiveRun(*pair, seed, flock) for pair in zip(tasks, specs, strict=True)]

            limit = tasks[0].max_steps
            flights = watch.watch(launch, pace, overlays) if live else _fly(launch(), limit, film)
            scenes = [flight.scene for flight in flights]
            reports = [_report(flight) for flight in flights]
            if save:
                flights[0].trajectory.save(save)

    tell = output.note if json else print
    if not json:
        print("\n\n".join(map(run_report.as_text, reports)), flush=True)
    if save:
        tell(f"Saved the run to {save}.")
    if film:
        _film(film, scenes, pace, overlays)
        tell(
            f"Saved the video to {film}."
            if video
            else f"There is no display, so the run was saved as a GIF: {film}"
        )
    if json:
        written = {"video": film and str(film), "trajectory": save and str(save)}
        output.print_json(reports[0] | written | ({"versus": reports[1]} if versus else {}))


def _given(context: Any) -> dict[str, str]:
    """The flag of each option that the user typed."""
    return {
        option.name: option.opts[0]
        for option in context.command.params
        if getattr(context.get_parameter_source(option.name), "name", None) == "COMMANDLINE"
    }


def _check_outputs(video: Path | None, save: Path | None, source: Path | None) -> None:
    taken = [source.expanduser().resolve()] if source else []
    for path, suffixes in ((video, VIDEO_SUFFIXES), (save, ())):
        if path is not None:
            place = files.writable(path, suffixes).resolve()
            if place in taken:
                raise ValueError(f"{path} is given twice; writing it would lose the other")
            taken.append(place)
    if save is not None:
        files.replaceable(save, "trajectory")


def _overlays(text: str) -> set[str]:
    names = filter(None, map(str.strip, text.lower().split(",")))
    return {one_of("name in --show", name, (*OVERLAYS, "none")) for name in names} - {"none"}


def _start(path: Path, given: TaskOptions) -> dict[str, Any]:
    from ..evaluation import read_start

    model_only = TaskOptions(env=given.env, model=given.model, own_cost=given.own_cost)
    flock, birds = read_start(path, model=model_only.task()._rules.model), given.birds
    if birds not in (None, len(flock["positions"])):
        raise ValueError(f"{path} holds {len(flock['positions'])} birds, but --birds is {birds}")
    return flock


def _report(flight: "LiveRun") -> dict[str, Any]:
    return run_report.as_dict(flight.trajectory, interrupted=not flight.ended, edited=flight.edited)


def _has_screen() -> bool:
    from ..rendering.window import has_screen

    return has_screen()


def _spare_gif() -> Path:
    """A name that is free: here, or among the temporary files if this folder cannot be written."""
    names = (Path("vform.gif" if n == 1 else f"vform-{n}.gif") for n in count(1))
    try:
        return files.writable(next(name for name in names if not name.exists()))
    except ValueError:
        return Path(tempfile.mkdtemp(prefix="vform-"), "vform.gif")


def _fly(flights: Sequence["LiveRun"], limit: int, film: Path | None) -> Sequence["LiveRun"]:
    from ..playback.loop import fly

    with output.progress("steps") as report:
        fly(flights, lambda done: report(done, limit), filmed=film is not None)
    return flights


def _film(path: Path, scenes: Sequence[Scene], pace: float, overlays: set[str]) -> None:
    from ..rendering.video import write_video

    with output.working(), output.progress("frames") as report:
        write_video(path, scenes, pace, overlays, report)
