"""`vform run`, as text, on film and in a window."""

import json
from pathlib import Path

import numpy as np
import pytest
from imageio_ffmpeg import read_frames
from PIL import Image

from vform_env import FlockModel
from vform_env.cli import main
from vform_env.evaluation import Task, Trajectory, record
from vform_env.playback import loop as watch
from vform_env.rendering import picture, video, window
from vform_env.rendering.picture.canvas import pygame
from vform_env.rendering.picture.flock_view import Lens

SLOTS = ("--policy", "slots")
QUICK = (*SLOTS, "--pace", "64")


@pytest.fixture(autouse=True)
def empty_folder_and_no_screen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr(video, "_STILL_SECONDS", 0.05)
    monkeypatch.setattr(video, "_PALETTE_FRAMES", 2)


@pytest.fixture
def report(capsys):
    def report(*arguments):
        assert main(["run", "--json", *arguments]) == 0, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return report


@pytest.fixture
def viewer(monkeypatch):
    """Pretend that there is a screen. `viewer(look)` calls `look(window)` before each frame."""
    monkeypatch.setattr(window, "has_screen", lambda: True)
    for name in ("_OPENING_SECONDS", "_CLOSING_SECONDS", "_IDLE_SECONDS"):
        monkeypatch.setattr(watch, name, 0.05)
    frame, shown = window.Window.frame, []

    def viewer(look=lambda window: None):
        def watched(self, **options):
            assert len(shown) < 1000, "the window does not close"
            if pygame.display.get_init():
                look(self)
            frame(self, **options)
            shown.append(self.time)

        monkeypatch.setattr(window.Window, "frame", watched)
        return shown

    return viewer


def press(key):
    pygame.event.post(pygame.Event(pygame.KEYDOWN, key=key))


def test_default_run_brings_seven_birds_into_a_v_with_dampc(report):
    run = report("--no-render")
    assert (run["policy"], run["birds"], run["success"]) == ("dampc", 7, True)
    assert len(run["costs"]) == run["steps"] + 1 == len(run["levels"]) + 1
    assert run["costs"][-1] <= 0.1 < min(run["costs"][:-1])
    assert all(3 <= size <= 7 for size in run["neighborhood_sizes"])
    assert not list(Path().iterdir())


def test_seed_gives_the_run_that_an_evaluation_has(report):
    run = report("--no-render", "--policy", "random", "--seed", "5", "--birds", "4")
    assert run["costs"] == record(Task(num_birds=4).make_env(), "random", seed=5).costs.tolist()
    assert (run["success"], run["steps"]) == (False, 60)


def test_without_a_display_it_prints_the_run_and_saves_a_gif_that_replaces_nothing(capsys):
    Path("vform.gif").write_text("mine")
    assert main(["run", *SLOTS, "--pace", "8"]) == 0
    text = capsys.readouterr().out
    assert "Reached a V-formation" in text
    assert "no display, so the run was saved as a GIF: vform-2.gif" in text
    assert Path("vform.gif").read_text() == "mine"
    with Image.open("vform-2.gif") as gif:
        assert gif.n_frames > 10
        assert np.array(gif.convert("RGB"))[:, :500].max() > 200


def test_versus_flies_both_from_one_start_side_by_side(report):
    run = report(*QUICK, "--versus", "coast", "--max-steps", "12", "--video", "duel.MP4")
    rival = run["versus"]
    assert run["costs"] == report(*SLOTS, "--no-render")["costs"]
    assert (rival["costs"][0], rival["success"], rival["steps"]) == (run["costs"][0], False, 12)
    about, first, *_, last = read_frames("duel.MP4")
    assert about["size"] == (1280, 720)
    gaps = []
    for frame in (first, last):
        skies = np.frombuffer(frame, np.uint8).reshape(720, 1280, 3)[100:500, :, 0] > 150
        gaps.append((skies[:, :639] != skies[:, 641:]).sum())
    assert gaps[1] > 5 * gaps[0]


def test_saved_run_replays_the_same_without_the_steps_filmed_after_the_goal(report):
    run = report(*QUICK, "--save", "run.npz", "--video", "run.gif")
    assert Trajectory.load("run.npz").costs.tolist() == run["costs"]
    again = report("--replay", "run.npz", "--video", "again.gif", "--pace", "64")
    assert again == run | {"video": "again.gif", "trajectory": None}
    assert Image.open("again.gif").n_frames > 1


def test_start_file_sets_the_flock_and_its_size(report):
    Path("start.csv").write_text("VY;vx;y;x\n0,5;0,5;0;0\n0,25;0,5;2;0\n0,5;0,75;0;3\n")
    run = report(*SLOTS, "--no-render", "--start", "start.csv")
    cost = FlockModel().cost([[0, 0], [0, 2], [3, 0]], [[0.5, 0.5], [0.5, 0.25], [0.75, 0.5]])
    assert (run["birds"], run["costs"][0], run["success"]) == (3, cost, True)


def test_mixed_flock_leaves_the_chosen_birds_to_the_other_policy(report):
    report(*SLOTS, "--no-render", "--mix", "0,3=coast", "--max-steps", "2", "--save", "run.npz")
    steered = Trajectory.load("run.npz").actions.any(axis=(0, 2))
    assert np.flatnonzero(~steered).tolist() == [0, 3]


def test_scenario_is_flown_and_filmed(report):
    run = report(*QUICK, "--scenario", "remove:count=2", "--save", "run.npz", "--video", "a.gif")
    assert run["success"]
    assert Trajectory.load("run.npz").present[-1].sum() == 5


def test_own_task_is_printed_without_the_terms_of_the_v(capsys):
    Path("narrow_task.py").write_text("def width(x, v):\n    return 7.0 + 0 * x[0, 0]\n")
    arguments = "--policy coast --task narrow_task:width --max-steps 1 --no-render"
    assert main(["run", *arguments.split()]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split() for line in lines[1:3]] == [["step", "J"], ["0", "7.0000"]]
    assert lines[-1].startswith("Did not reach the goal in 1 step:")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--video film.avi", "must end in .gif or .mp4"),
        ("--video nowhere/film.gif", "there is no folder nowhere"),
        ("--save nowhere/run.npz", "there is no folder nowhere"),
        ("--save start.csv --start start.csv", "start.csv is given twice"),
        ("--save run.npz --versus coast", "--save stores one run"),
        ("--replay run.npz --seed 0 --policy pso", "takes no --policy, --seed"),
        ("--replay start.csv", "not a vform trajectory"),
        ("--start start.csv --birds 7", "holds 2 birds, but --birds is 7"),
        ("--start none.csv", "cannot read none.csv"),
        ("--show cone", "did you mean 'cones'"),
        ("--pace 0", "--pace must be"),
        ("--seed -1", "--seed must be"),
        ("--birds 1", "from 2 to 256"),
        ("--versus dampcc", "did you mean 'dampc'"),
        ("--set nonsense=1", "nonsense"),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_writes_nothing(capsys, arguments, cause):
    Path("start.csv").write_text("0,0,1,1\n2,2,1,1\n")
    assert main(["run", *arguments.split()]) == 1
    printed = capsys.readouterr()
    assert cause in printed.err
    assert not printed.out
    assert [path.name for path in Path().iterdir()] == ["start.csv"]


def test_video_that_is_interrupted_leaves_the_old_file(monkeypatch):
    Path("film.mp4").write_text("old")
    frame = picture.frame

    def interrupted(scenes, time, *rest):
        if time > 1:
            raise KeyboardInterrupt
        return frame(scenes, time, *rest)

    monkeypatch.setattr(picture, "frame", interrupted)
    assert main(["run", *QUICK, "--video", "film.mp4"]) == 130
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("film.mp4", "old")]


@pytest.mark.parametrize("policy", ["slots", "coast"])
def test_window_shows_the_whole_run_and_closes_by_itself(report, viewer, policy):
    shown, arguments = viewer(), ("--policy", policy, "--max-steps", "10")
    run = report(*arguments, "--pace", "64")
    assert run == report(*arguments, "--no-render")
    assert max(shown) >= run["steps"] if run["success"] else max(shown) == 10
    assert not pygame.display.get_init()


def test_closing_the_window_reports_the_run_so_far(report, viewer):
    viewer(lambda window: window.time >= 2 and press(pygame.K_ESCAPE))
    run = report("--policy", "coast", "--pace", "64")
    assert run["interrupted"]
    assert 2 <= run["steps"] <= 5


@pytest.mark.parametrize("source", [SLOTS, ("--replay", "run.npz")])
def test_restart_shows_the_same_run_again(report, viewer, source):
    expected, keys = report(*SLOTS, "--no-render", "--save", "run.npz"), [pygame.K_r]
    shown = viewer(lambda window: window.time > 0 and keys and press(keys.pop()))
    assert report(*source, "--pace", "16")["costs"] == expected["costs"]
    assert (np.diff(shown) < 0).sum() == 1
    assert shown[-1] >= expected["steps"]


def test_window_stays_until_the_flock_has_formed_again_after_the_mouse(report, viewer):
    scenes = []

    def remove_the_leader_once(window):
        scene = window.scenes[0]
        if scene.arrival and not scenes:
            scenes.append(scene)
            pose, last = scene.pose(window.time), scene.moments[-1]
            leader = pose.positions[(last.positions / last.velocities[0]).real.argmax()]
            at = Lens(pose.camera, picture.layout((1024, 576), 1)[0][0].size).to_screen(leader)
            click = {"pos": (round(at.real), round(at.imag)), "button": pygame.BUTTON_RIGHT}
            pygame.event.post(pygame.Event(pygame.MOUSEBUTTONDOWN, click))

    viewer(remove_the_leader_once)
    run = report(*SLOTS, "--pace", "16")
    after = [moment for moment in scenes[0].moments if moment.present.sum() == 6]
    assert after[0].scores[0] > 0.1 >= after[-1].scores[0]
    assert (run["success"], run["edited"]) == (True, False)
