"""`vform run`, as text and as a video."""

import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest
from imageio_ffmpeg import read_frames
from PIL import Image

from vform_env import FlockModel
from vform_env.cli import main
from vform_env.evaluation import Task, Trajectory, record
from vform_env.rendering import picture, video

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
        flocks = np.frombuffer(frame, np.uint8).reshape(720, 1280, 3)[100:500, :, 0] > 150
        gaps.append((flocks[:, :639] != flocks[:, 641:]).sum())
    assert gaps[1] > 5 * gaps[0]


def test_saved_run_replays_the_same_without_the_steps_recorded_after_the_goal(report):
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


def test_tracks_give_a_start_in_the_models_units_and_a_note_on_what_is_left_out(vform):
    tracks = Path(__file__).parents[1] / "data/tracks/pigeons.csv"
    Path("tracks.csv").write_text(tracks.read_text())
    line = "run --policy coast --max-steps 1 --no-render --start tracks.csv --save run.npz"
    assert "4 frames (time 0.0, 0.2, 0.4, 0.6)" in vform(line).err
    assert "heights" in vform(f"{line} --frame 0.2 --wingspan 0.5 --step-seconds 0.05").err
    assert Trajectory.load("run.npz").velocities[0, 0] == pytest.approx([3.04, 0.2])


def test_local_policy_brings_its_radio_and_step_limit_and_its_groups_become_one(vform):
    line = "run --policy local-slots --birds 100 --no-render"
    run = vform(f"{line} --json").json
    assert (run["radio"]["neighbors"], run["radio"]["message_size"]) == (6, 16)
    assert run["success"] and run["local"]
    assert (run["groups"][0], run["groups"][-1]) == (100, 1)
    assert (
        "neighbors=6, message_size=16, message_loss=0.1" in vform(f"{line} --message-loss 0.1").out
    )


def test_task_is_reported_with_its_score_and_replays_the_same(vform):
    line = "run --env VFormationScattered-v0 --policy slots --scenario noise:size=0.001 --no-render"
    run = vform(f"{line} --scenario wind:size=0.001 --model max_speed=4 --save run.npz --json").json
    assert (run["task"], run["birds"]) == ("VFormationScattered-v0", 15)
    assert run["scenario"].startswith("noise") and "wind" in run["scenario"]
    assert Trajectory.load("run.npz").model.max_speed == 4
    assert run["score"] == run["scores"][-1]
    assert f"Scored {run['score']:.3f} in" in vform("run --replay run.npz --no-render").out


def test_video_takes_a_size_and_a_frame_rate(report):
    report(*QUICK, "--video", "run.mp4", "--video-size", "480x270", "--video-fps", "12")
    about, *_ = read_frames("run.mp4")
    assert (about["size"], about["fps"]) == ((480, 270), 12)


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL])
def test_dead_ffmpeg_is_reported_with_its_log_on_any_system(vform, monkeypatch, code):
    class Dead:
        returncode = 1

        def __init__(self, command, stderr, **_):
            self.stdin = self
            stderr.write(b"No space left on device")

        def write(self, data):
            raise OSError(code, os.strerror(code))

        def communicate(self):
            pass

    monkeypatch.setattr(video, "get_ffmpeg_exe", lambda: "ffmpeg")
    monkeypatch.setattr(video.subprocess, "Popen", Dead)
    printed = vform("run --policy slots --video run.mp4")
    assert "cannot write run.mp4: ffmpeg failed: No space left on device" in printed.err
    assert printed.status == 1 and not list(Path().glob("*.mp4"))


def test_mixed_flock_leaves_the_chosen_birds_to_the_other_policy(report):
    report(*SLOTS, "--no-render", "--mix", "0,3=coast", "--max-steps", "2", "--save", "run.npz")
    steered = Trajectory.load("run.npz").actions.any(axis=(0, 2))
    assert np.flatnonzero(~steered).tolist() == [0, 3]


def test_scenario_is_flown_and_recorded(report):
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
        ("--video clip.avi", "must end in .gif or .mp4"),
        ("--video nowhere/clip.gif", "there is no folder nowhere"),
        ("--save nowhere/run.npz", "there is no folder nowhere"),
        ("--save start.csv --start start.csv", "start.csv is given twice"),
        ("--save run.npz --versus coast", "--save stores one run"),
        ("--replay run.npz --seed 0 --policy pso", "takes no --policy, --seed"),
        ("--replay start.csv", "not a vform trajectory"),
        ("--start start.csv --birds 7", "holds 2 birds, but --birds is 7"),
        ("--start none.csv", "cannot read none.csv"),
        ("--show cone", "did you mean 'cones'"),
        ("--frame 1", "--frame is for a table"),
        ("--start start.csv --frame 1", "needs a column named time"),
        ("--replay run.npz --wingspan 1 --shield", "takes no --shield, --wingspan"),
        ("--video a.gif --video-size 641x360", "two even numbers"),
        ("--video-fps 10", "give --video FILE too"),
        ("--env VFormationStrom-v0", "did you mean 'VFormationStorm-v0'"),
        ("--policy local-slots --message-size 0", "message_size"),
        ("--pace 0", "--pace must be"),
        ("--seed -1", "--seed must be"),
        ("--birds 1", "from 2 to 1,024"),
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
    Path("clip.mp4").write_text("old")
    frame = picture.frame

    def interrupted(scenes, time, *rest):
        if time > 1:
            raise KeyboardInterrupt
        return frame(scenes, time, *rest)

    monkeypatch.setattr(picture, "frame", interrupted)
    assert main(["run", *QUICK, "--video", "clip.mp4"]) == 130
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("clip.mp4", "old")]
