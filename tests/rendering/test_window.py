"""The `human` window, driven by events that are posted at given frames."""

import copy
import pickle
import sqlite3
import threading
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import render_test
from PIL import Image

import vform_env
from controllers import Coast, Mixed, Slots
from vform_env import FlockModel
from vform_env.evaluation import record
from vform_env.rendering import picture
from vform_env.rendering.display import display_of
from vform_env.rendering.picture.canvas import pygame
from vform_env.rendering.window import Window

COAST = np.zeros(14, np.float32)


@pytest.fixture
def env():
    env = gym.make("VFormation-v0", render_mode="human", disable_env_checker=True)
    env.reset(seed=0)
    window_of(env).playhead.pace = 200
    yield env
    env.close()


@pytest.fixture
def script(monkeypatch):
    """`script(a, b, ...)` does one of these before each frame. It returns the times shown."""
    actions, times, frame = [], [], Window.frame

    def scripted(window, **options):
        assert len(times) < 500, "the window is stuck"
        if actions and (action := actions.pop(0)):
            action()
        frame(window, **options)
        times.append(window.playhead.time)

    monkeypatch.setattr(Window, "frame", scripted)
    return lambda *given: actions.extend(given) or times


def window_of(env):
    return display_of(env)._window


def event(kind, **fields):
    return lambda: pygame.event.post(pygame.event.Event(kind, fields))


def key(code):
    return event(pygame.KEYDOWN, key=code)


def pixel_of(env, bird):
    window = window_of(env)
    (pane,), time = window.controls.panes, window.playhead.time
    at = pane.viewport(time, window.controls.zoom).to_screen(pane.scene.positions(time)[bird])
    return round(at.real), round(at.imag)


def test_window_shows_the_flock_and_starts_no_audio(env):
    assert env.render() is None
    assert pygame.display.get_surface().get_at(pixel_of(env, 0)).r > 200
    assert not pygame.mixer.get_init()


def test_motion_is_interpolated_between_steps(env, script):
    window_of(env).playhead.pace, times = 2, script()
    env.step(COAST)
    assert times == sorted(times)
    assert times[-1] == 1
    assert sum(0 < time < 1 for time in times) >= 4


@pytest.mark.parametrize(
    "make",
    [
        vform_env.parallel_env,
        vform_env.env,
        partial(gym.make, "VFormation-v0"),
        partial(gym.make_vec, "VFormation-v0", 2),
    ],
)
def test_render_fps_sets_the_pace_of_every_form(make):
    env = make(render_mode="human")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(env.metadata, "render_fps", 40)
        env.reset()
    assert window_of(env).playhead.pace == 40
    env.close()


@pytest.mark.parametrize("close", [event(pygame.QUIT), key(pygame.K_ESCAPE), key(pygame.K_q)])
def test_closing_truncates_and_the_window_stays_closed(env, close):
    close()
    assert env.step(COAST)[2:4] == (False, True)
    env.reset()
    assert not env.step(COAST)[3]
    assert not pygame.display.get_init()
    env.render()
    assert pygame.display.get_surface() is not None


def test_restart_truncates_one_episode_and_keeps_the_window(env):
    key(pygame.K_r)()
    assert env.step(COAST)[2:4] == (False, True)
    assert pygame.display.get_surface() is not None
    env.reset()
    assert not env.step(COAST)[3]


def test_closing_truncates_every_bird_of_pettingzoo():
    flock = vform_env.parallel_env(render_mode="human")
    flock.reset(seed=0)
    event(pygame.QUIT)()
    truncations = flock.step(dict.fromkeys(flock.agents, COAST[:2]))[3]
    assert list(truncations.values()) == [True] * 7
    assert not flock.agents


def test_pause_holds_the_step_until_it_is_lifted(env, script):
    times = script(key(pygame.K_SPACE), None, None, None, key(pygame.K_SPACE))
    env.step(COAST)
    assert times[:4] == [0] * 4
    assert times[-1] == 1


def test_step_key_lets_one_step_through(env, script):
    step = key(pygame.K_RIGHT)
    times = script(
        key(pygame.K_SPACE), step, None, None, None, step, None, None, None, key(pygame.K_r)
    )
    assert not env.step(COAST)[3]
    assert (len(times), times[-1]) == (6, 1)
    assert env.step(COAST)[3]
    assert times[-3:] == [2] * 3


@pytest.mark.parametrize("name", ["upwash", "cones", "links"])
def test_keys_toggle_the_overlays(env, name):
    before = set(window_of(env).controls.overlays)
    for expected in (before ^ {name}, before):
        key(ord(name[0]))()
        env.render()
        assert window_of(env).controls.overlays == expected


def test_events_are_read_while_one_of_our_policies_thinks(env, script, monkeypatch):
    closed, decide = threading.Event(), Coast.decide

    def slow(*arguments):
        assert closed.wait(30), "nobody read the events"
        return decide(*arguments)

    monkeypatch.setattr(Coast, "decide", slow)
    script(None, event(pygame.QUIT))
    window_of(env).close = lambda: (pygame.display.quit(), closed.set())
    action, _ = Coast(env).predict(env.reset(seed=0)[0])
    assert env.step(action)[3]


def test_users_policy_runs_on_the_thread_that_built_it(env):
    def logged(env):
        log = sqlite3.connect(":memory:")
        return lambda observation: COAST * log.execute("select 1").fetchone()[0]

    assert record(gym.wrappers.TimeLimit(env, 3), logged, seed=0).steps == 3


def test_policy_may_call_other_policies_while_it_thinks(env):
    observation, unseen = env.reset(seed=0)[0], gym.make("VFormation-v0")
    shown, plain = (
        Mixed(e, Slots(e), Coast(e), [0]).predict(observation)[0] for e in (env, unseen)
    )
    assert np.array_equal(shown, plain)


def test_error_of_a_thinking_policy_reaches_the_caller(env):
    with pytest.raises(ZeroDivisionError):
        display_of(env).wait_for(lambda: 1 / 0)
    assert display_of(env).wait_for(threading.current_thread) is not threading.current_thread()


def test_dragged_bird_moves_and_the_flock_forms_again(env, script):
    policy, observation = Slots(env), env.reset(seed=0)[0]

    def fly_to_the_goal(observation):
        for _ in range(20):
            observation, _, terminated, _, _ = env.step(policy.predict(observation)[0])
            if terminated:
                return True

    assert fly_to_the_goal(observation)
    script(
        event(pygame.MOUSEBUTTONDOWN, pos=pixel_of(env, 2), button=1),
        event(pygame.MOUSEMOTION, pos=(200, 300)),
        None,
        event(pygame.MOUSEBUTTONUP, pos=(60, 500), button=1),
    )
    observation, _, terminated, _, info = env.step(COAST)
    assert pixel_of(env, 2) == pytest.approx((60, 500), abs=1)
    assert not terminated
    assert info["cost"] == FlockModel().cost(env.unwrapped.positions, env.unwrapped.velocities)
    assert fly_to_the_goal(observation)


def test_right_click_removes_birds_down_to_two(env):
    for bird in range(7):
        event(pygame.MOUSEBUTTONDOWN, pos=pixel_of(env, bird), button=3)()
        observation = env.step(COAST)[0]
    assert env.unwrapped.present.tolist() == [False] * 5 + [True] * 2
    assert not observation[:20].any()


def test_click_on_empty_ground_changes_nothing(env):
    event(pygame.MOUSEBUTTONDOWN, pos=(5, 5), button=3)()
    env.step(COAST)
    assert env.unwrapped.present.all()


@pytest.mark.parametrize("size", [(1, 1), (480, 270), (1500, 300), (500, 1000)])
def test_window_draws_at_any_size(env, size):
    surface = pygame.display.set_mode(size, pygame.RESIZABLE)
    key(pygame.K_h)()
    env.render()
    assert surface.get_at((size[0] - 1, size[1] - 1))[:3] != (0, 0, 0)
    pygame.display.quit()


def test_window_reopens_after_close_and_after_another_has_closed(env):
    env.close()
    env.close()
    assert not pygame.display.get_init()
    env.render()
    other = vform_env.parallel_env(render_mode="human")
    other.reset()
    other.close()
    env.render()
    assert pygame.display.get_surface().get_at(pixel_of(env, 0)).r > 200


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copy_made_with_an_open_window_continues_identically(env, clone):
    twin = clone(env)
    assert np.array_equal(env.step(COAST + 0.2)[0], twin.step(COAST + 0.2)[0])


def test_pettingzoo_render_test_passes():
    render_test(vform_env.env)


@pytest.mark.parametrize("theirs_first", [True, False])
def test_close_leaves_the_window_of_another_library(theirs_first):
    env = gym.make("VFormation-v0", render_mode="human", disable_env_checker=True)
    other = gym.make("CartPole-v1", render_mode="human", disable_env_checker=True)
    for each in (other, env) if theirs_first else (env, other):
        each.reset(seed=0)
    env.render()
    env.close()
    assert pygame.display.get_surface().get_size() == (600, 400)
    other.step(0)
    other.close()


def test_close_leaves_pygame_running_for_whoever_started_it():
    pygame.display.init()
    env = vform_env.parallel_env(render_mode="human")
    env.reset()
    env.close()
    assert pygame.display.get_init() and pygame.display.get_surface() is None
    pygame.display.quit()


def shown(env, *events):
    """The window's pixels after these events."""
    for post in events:
        post()
    env.render()
    return pygame.surfarray.array3d(pygame.display.get_surface())


def test_going_back_shows_earlier_steps_and_changes_nothing(env):
    first = shown(env)[:, :500]
    for _ in range(4):
        env.step(COAST + 0.3)
    playhead, bar = window_of(env).playhead, window_of(env).controls.timeline
    positions = env.unwrapped.positions
    shown(env, key(pygame.K_LEFT))
    assert (playhead.time, playhead.paused) == (3, True)
    shown(env, event(pygame.MOUSEBUTTONDOWN, pos=pixel_of(env, 0), button=3))
    shown(env, event(pygame.MOUSEBUTTONDOWN, pos=bar.center, button=1))
    assert playhead.time == 2
    shown(env, event(pygame.MOUSEBUTTONUP, pos=(bar.left + bar.width // 4, 0), button=1))
    assert playhead.time == 1
    assert np.array_equal(shown(env, key(pygame.K_HOME))[:, :500], first)
    key(pygame.K_SPACE)()
    env.step(COAST)
    assert playhead.time == 5 and env.unwrapped.present.all()
    assert np.allclose(env.unwrapped.positions, positions + env.unwrapped.velocities)


def test_wheel_zooms_on_the_pointer_and_the_ground_can_be_dragged(env):
    whole, one, other = shown(env), pixel_of(env, 0), pixel_of(env, 1)
    shown(env, event(pygame.MOUSEMOTION, pos=one), event(pygame.MOUSEWHEEL, y=2))
    assert pixel_of(env, 0) == pytest.approx(one, abs=1)
    assert np.subtract(pixel_of(env, 1), one) == pytest.approx(
        1.96 * np.subtract(other, one), abs=3
    )
    press = event(pygame.MOUSEBUTTONDOWN, pos=(5, 5), button=1)
    pixels = shown(env, press, event(pygame.MOUSEBUTTONUP, pos=(35, 15), button=1))
    assert pixel_of(env, 0) == pytest.approx(np.add(one, (30, 10)), abs=1)
    assert pixels[pixel_of(env, 0)][0] > 200
    assert np.array_equal(shown(env, key(pygame.K_0)), whole)


def test_zoom_key_keeps_a_bird_in_view_however_often_it_is_pressed(env):
    places = [pixel_of(env, bird) for bird in range(7)]
    assert shown(env, *[key(pygame.K_z)] * 20)[:700, :500, 0].max() > 200
    assert window_of(env).controls.zoom.factor > 2
    assert sum(pixel_of(env, bird) == places[bird] for bird in range(7)) == 1


def test_gust_pushes_the_nearest_birds_away_from_the_pointer(env):
    start = {"positions": [[0, 0], [0, 12], *([4 * n, 30] for n in range(5))]}
    env.reset(options=start | {"velocities": [[1, 0]] * 7})
    x, y = pixel_of(env, 0)
    shown(env, event(pygame.MOUSEMOTION, pos=(x, y + 20)), key(pygame.K_g))
    for _ in range(3):
        info = env.step(COAST)[4]
    drift = env.unwrapped.positions - start["positions"] - [3, 0]
    assert drift[0] == pytest.approx([0, 1.5], abs=0.1) and abs(drift[1:]).max() < 0.1
    assert info["cost"] == FlockModel().cost(env.unwrapped.positions, env.unwrapped.velocities)


def test_picture_is_saved_under_a_free_name_without_the_captions(env, folder):
    (folder / "vform.png").write_text("mine")
    shown(env, key(pygame.K_h), key(pygame.K_i))
    window = window_of(env)
    expected = picture.frame(window.scenes, 0, window.controls.overlays)
    assert np.array_equal(Image.open("vform-2.png").convert("RGB"), expected)
    assert "vform-2.png" in window.controls.notice
    assert (folder / "vform.png").read_text() == "mine"


def test_one_key_lists_the_keys_that_work_here(env, texts):
    shown(env, key(pygame.K_h))
    assert {"zoom in, out", "save a picture", "blow a gust from the pointer"} <= set(texts)
    assert "shield on or off" not in texts
    shown(env, key(pygame.K_ESCAPE), key(pygame.K_s))
    assert not window_of(env).controls.help_shown and not env.step(COAST)[3]
    assert "vform run" in window_of(env).controls.notice
