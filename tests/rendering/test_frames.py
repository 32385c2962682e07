"""`rgb_array` frames."""

import copy
import os
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from imageio_ffmpeg import count_frames_and_secs

import vform_env
from controllers import Random, Slots
from vform_env import Decision, FlockModel, Round
from vform_env.rendering import picture
from vform_env.rendering.display import display_of
from vform_env.rendering.picture import canvas
from vform_env.rendering.picture.viewport import Viewport

AREA = picture.layout((1024, 576), 1)[0][0]


def flown(steps, policy=Random, seed=0, **arguments):
    env = gym.make("VFormation-v0", render_mode="rgb_array", **arguments)
    observation, runner = env.reset(seed=seed)[0], policy(env, seed=0)
    for _ in range(steps):
        observation = env.step(runner.predict(observation)[0])[0]
    return env


def scene_of(env):
    return display_of(env)._scene


def colors_at(env, points):
    view = Viewport(scene_of(env).moments[-1].camera, AREA.size)
    pixels = view.to_screen(points[:, 0] + 1j * points[:, 1])
    return env.render()[pixels.imag.astype(int), pixels.real.astype(int)]


def spread(positions, velocities):
    return positions[:, 0].std()


@pytest.mark.parametrize("birds", [2, 7, 256])
def test_every_bird_is_drawn_where_it_is(birds):
    env = flown(2, num_birds=birds)
    frame = env.render()
    assert (frame.shape, frame.dtype, frame.flags.writeable) == ((576, 1024, 3), np.uint8, True)
    assert colors_at(env, env.unwrapped.positions)[:, 0].min() > 150


def test_bird_shows_its_heading_and_span():
    env = gym.make("VFormation-v0", num_birds=2, render_mode="rgb_array")
    env.reset(options={"positions": [[0, 0], [4, 4]], "velocities": [[0, 1], [0, 1]]})
    neck, behind_tail, wing, past_wing = np.array([[0, 0.6], [0, -0.8], [0.7, 0], [1.1, -0.2]])
    red = colors_at(env, np.array([neck, wing, behind_tail, past_wing]))[:, 0]
    assert red[:2].min() > 200
    assert red[2:].max() < 100


def test_birds_are_anti_aliased():
    red = picture.frame([scene_of(flown(0))], 0, ())[:, : AREA.width, 0]
    assert len(np.unique(red[(red > 60) & (red < 190)])) > 30


def test_bird_that_has_left_is_not_drawn():
    env = flown(12, Slots, scenario="remove:birds=0", terminate_on_goal=False)
    scene = scene_of(env)
    step = next(moment.step for moment in scene.moments if not moment.present[0])
    assert [scene.pose(step + lag).opacity[0] for lag in (-1, -0.5, 0)] == [1, 0.5, 0]
    pose = scene.pose(step)
    at = Viewport(pose.camera, AREA.size).to_screen(pose.positions[0])
    assert picture.frame([scene], step, ())[int(at.imag), int(at.real), 0] < 100


def test_panel_counts_the_birds_that_are_left(texts):
    scene = scene_of(flown(2, Slots, scenario="remove:count=2"))
    for time, birds in ((0, "7 birds"), (2, "5 birds")):
        picture.frame([scene], time, ())
        assert [text for text in texts if "birds" in text] == [birds]
        texts.clear()


def test_small_picture_has_the_step_and_the_cost_in_place_of_a_panel(texts):
    scene = scene_of(flown(1))
    assert picture.frame([scene], 1, (), (400, 300)).shape == (300, 400, 3)
    assert texts == [f"step 1, J {scene.moments[1].costs[0]:.1f}"]


def test_own_cost_is_shown_without_the_terms_of_the_v():
    env = flown(1, model=FlockModel(cost_function=spread))
    scene = scene_of(env)
    assert scene.moments[-1].costs[0] == pytest.approx(env.unwrapped.positions[:, 0].std())
    assert np.array_equal(picture.frame([scene], 1, {"upwash"}), picture.frame([scene], 1, ()))


@pytest.mark.parametrize("overlay", ["upwash", "cones", "links"])
def test_each_overlay_changes_the_flock_and_not_the_panel(overlay):
    env = flown(0)
    display_of(env).announce(Decision(rounds=(Round((0,), ((0, 1, 2),), (1.0,)),)))
    env.step(np.zeros(14))
    plain, shown = (picture.frame([scene_of(env)], 1, names) for names in ((), {overlay}))
    changed = (plain != shown).any(axis=2)
    assert changed[:, : AREA.width].sum() > 100
    assert not changed[:, AREA.width :].any()


def test_panel_shows_the_cost_its_terms_the_level_and_k(texts):
    env = flown(0)
    display_of(env).announce(Decision(level=1.234, neighborhood_size=5))
    info = env.step(np.zeros(14))[4]
    env.render()
    terms = {f"{info[name]:.3f}" for name in ("clear_view", "velocity_matching", "upwash")}
    assert {f"{info['cost']:.1f}", "1.234", "5", *terms} <= set(texts)


@pytest.mark.parametrize("level", [np.nan, np.inf, 0.0, -1.0])
def test_any_level_can_be_drawn(level):
    env = flown(0)
    for _ in range(2):
        display_of(env).announce(Decision(level=level))
        env.step(np.zeros(14))
    assert colors_at(env, env.unwrapped.positions)[:, 0].min() > 150


@pytest.mark.parametrize(
    "positions", [[[0, 0], [0, 0]], [[0, 0], [4e5, 1e5]], [[1e11, 0], [1e11, 3]]]
)
def test_extreme_flocks_stay_in_view(positions):
    env = gym.make("VFormation-v0", num_birds=2, render_mode="rgb_array")
    env.reset(options={"positions": positions, "velocities": [[5, 0], [-5, 0]]})
    env.step(np.array([-1, 0, 0, 1]))
    assert colors_at(env, env.unwrapped.positions)[:, 0].min() > 90


@pytest.mark.parametrize("seed", range(3))
def test_camera_is_smooth_and_keeps_the_flock_in_view(seed):
    scene = scene_of(flown(20, seed=seed))
    poses = [scene.pose(time) for time in np.linspace(0, 20, 401)]
    centers, reaches = (np.array([pose.camera[field] for pose in poses]) for field in (0, 2))
    assert (abs(np.diff(centers, 2)) / reaches[1:-1]).max() < 0.005
    assert abs(np.diff(np.log(reaches))).max() < 0.04
    for pose in poses:
        offsets = pose.positions - pose.camera.center
        assert max(abs(offsets.real).max(), abs(offsets.imag).max()) < pose.camera.reach


def test_ground_passes_beneath_a_flock_that_keeps_its_shape():
    env = gym.make("VFormation-v0", num_birds=2, render_mode="rgb_array")
    env.reset(options={"positions": [[0, 0], [0, 2]], "velocities": [[0.5, 0], [0.5, 0]]})
    before = env.render()[3, : AREA.width, 2].astype(float)
    env.step(np.zeros(4))
    after = env.render()[3, : AREA.width, 2].astype(float)
    shift = min(range(40), key=lambda n: abs(before[n : n + 600] - after[:600]).sum())
    assert shift == round(0.5 * Viewport(scene_of(env).moments[-1].camera, AREA.size).scale)


def test_frame_does_not_depend_on_earlier_renders():
    drawn, undrawn = flown(0), flown(0)
    for _ in range(3):
        drawn.render()
        drawn.step(np.full(14, 0.3))
        undrawn.step(np.full(14, 0.3))
    assert np.array_equal(drawn.render(), undrawn.render())


def test_history_is_bounded():
    env = flown(200, max_episode_steps=500)
    assert len(scene_of(env).moments) < 100
    assert colors_at(env, env.unwrapped.positions)[:, 0].min() > 90


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copy_made_after_a_render_continues_identically(clone):
    env = flown(2)
    env.render()
    twin = clone(env)
    assert np.array_equal(env.step(np.full(14, 0.2))[0], twin.step(np.full(14, 0.2))[0])
    assert np.array_equal(env.render(), twin.render())


def test_frame_is_the_same_after_close_and_after_pygame_quits():
    env = flown(1)
    frame = env.render()
    env.close()
    canvas.pygame.quit()
    canvas._lettering.cache_clear()
    assert np.array_equal(env.render(), frame)


def test_every_form_draws_the_same_start():
    flock, turns = (
        make(render_mode="rgb_array") for make in (vform_env.parallel_env, vform_env.env)
    )
    vector = gym.make_vec("VFormation-v0", 2, render_mode="rgb_array")
    for env in (flock, turns, vector):
        env.reset(seed=0)
    for frame in (flock.render(), turns.render(), vector.render()[0]):
        assert np.array_equal(frame, flown(0).render())


def test_render_without_a_mode_says_what_to_do():
    env = vform_env.parallel_env()
    env.reset()
    with pytest.warns(UserWarning, match="render_mode='human'"):
        assert env.render() is None


def test_record_video_stores_a_frame_for_each_state(tmp_path):
    env = gym.make("VFormation-v0", render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "clips"))
    env.reset(seed=0)
    for _ in range(5):
        env.step(np.zeros(14, np.float32))
    env.close()
    assert count_frames_and_secs(tmp_path / "clips/rl-video-episode-0.mp4")[0] == 6


def test_frames_need_no_display_no_sound_and_no_greeting():
    script = """
import sys, gymnasium, vform_env
env = gymnasium.make("VFormation-v0", render_mode="rgb_array", disable_env_checker=True)
env.reset(seed=0), env.step(env.action_space.sample())
assert "pygame" not in sys.modules
assert env.render().max() > 200
pygame = sys.modules["pygame"]
assert not pygame.display.get_init() and not pygame.mixer.get_init()
assert "matplotlib" not in sys.modules
"""
    bare = {k: v for k, v in os.environ.items() if not k.startswith(("SDL", "PYGAME", "DISPLAY"))}
    done = subprocess.run([sys.executable, "-c", script], env=bare, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
