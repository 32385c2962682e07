"""What a bird senses and hears, and that it learns nothing else."""

import gymnasium as gym
import numpy as np
import pytest

import vform_env
from vform_env.simulation.observations import split_bird

LINE = {"positions": [[0, 0], [0, 2], [0, 5], [0, 9]], "velocities": [[1, 0]] * 4}


def line(**arguments):
    env = vform_env.parallel_env(4, **{"neighbors": 1, "message_size": 2} | arguments)
    return env, env.reset(seed=0, options=LINE)[0]


def parts(env, observations):
    return split_bird(env.rules, np.array(list(observations.values())))


def say(env, word):
    """Each bird coasts, and sends a word and a tenth of its number."""
    actions = {name: np.float32([0, 0, word, bird / 10]) for bird, name in enumerate(env.agents)}
    return parts(env, env.step(actions)[0])


def test_a_bird_hears_in_the_next_step_what_the_birds_that_it_senses_sent():
    env, first = line()
    assert not parts(env, first).heard.any()
    seen = say(env, 0.5)
    assert seen.heard.all()
    np.testing.assert_allclose(seen.messages[:, 0], [[0.5, 0.1], [0.5, 0], [0.5, 0.1], [0.5, 0.2]])


def test_the_observation_is_the_plain_one_and_then_a_flag_and_a_message_for_each_neighbour():
    env, _ = line(neighbors=2)
    plain = vform_env.parallel_env(4, neighbors=2)
    plain.reset(options=LINE)
    silent = plain.step(dict.fromkeys(plain.agents, np.zeros(2)))[0]["bird_0"]
    actions = {name: np.float32([0, 0, 7, -bird / 4]) for bird, name in enumerate(env.agents)}
    seen = env.step(actions)[0]["bird_0"]
    assert seen.tolist() == [*silent, 1, 1, -0.25, 1, 1, -0.5]
    assert seen in env.observation_space("bird_0")


def test_a_delayed_message_comes_that_many_steps_later():
    env, _ = line(message_delay=2)
    words = [say(env, word).messages[0, 0, 0] for word in (0.25, 0.5, 0.75, 1)]
    assert words == [0, 0, 0.25, 0.5]


def test_a_bird_out_of_range_is_neither_sensed_nor_heard():
    env, _ = line(neighbors=3, sensing_range=3.5)
    seen = say(env, 1)
    assert seen.sensed.sum(axis=1).tolist() == seen.heard.sum(axis=1).tolist() == [1, 2, 1, 0]


def test_each_link_loses_its_share_and_a_lost_message_is_zeros():
    env, _ = line(neighbors=3, message_loss=0.3, max_cycles=400)
    steps = [say(env, 1) for _ in range(400)]
    heard, words = np.array([it.heard for it in steps]), np.array([it.messages for it in steps])
    assert abs(heard.mean(axis=0) - 0.7).max() < 0.08
    assert (words[..., 0] == heard).all()
    assert abs(np.corrcoef(heard.reshape(400, -1).T) - np.eye(12)).max() < 0.2


def test_moving_turning_and_renumbering_the_flock_changes_no_observation():
    rng = np.random.default_rng(0)
    x, v = rng.uniform(0, 30, (9, 2)), rng.uniform(0.3, 1, (9, 2))
    actions, order = rng.uniform(-1, 1, (9, 5)), rng.permutation(9)
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])

    def seen(positions, velocities, rows):
        env = vform_env.parallel_env(9, neighbors=3, message_size=3)
        env.reset(options={"positions": positions, "velocities": velocities})
        return np.array(list(env.step(dict(zip(env.agents, rows, strict=True)))[0].values()))

    moved = seen(x[order] @ turn + 100, v[order] @ turn, actions[order])
    np.testing.assert_allclose(moved, seen(x, v, actions)[order], atol=1e-5)


def test_the_spaces_do_not_tell_the_size_of_the_flock():
    small, large = (vform_env.parallel_env(n, neighbors=6, message_size=16) for n in (7, 1024))
    assert small.observation_space("bird_0") == large.observation_space("bird_1023")
    assert large.observation_space("bird_0").shape == (1 + 6 * 4 + 6 * 17,)
    with pytest.raises(ValueError, match=r"num_birds must be a whole number from 2 to 1,?024"):
        vform_env.parallel_env(1025)


def test_the_turn_by_turn_form_has_the_same_radio():
    arguments = {"neighbors": 2, "message_size": 3, "message_loss": 0.4, "message_delay": 1}
    parallel, turns = vform_env.parallel_env(5, **arguments), vform_env.env(5, **arguments)
    parallel.reset(seed=1), turns.reset(seed=1)
    for rows in np.random.default_rng(0).uniform(-1, 1, (4, 5, 5)):
        observations = parallel.step(dict(zip(parallel.agents, rows, strict=True)))[0]
        for row in rows:
            turns.step(row)
        np.testing.assert_equal({name: turns.observe(name) for name in turns.agents}, observations)


def test_a_radio_changes_no_flight():
    plain, loud = gym.make("VFormation-v0"), gym.make("VFormation-v0", message_size=4)
    np.testing.assert_equal(plain.reset(seed=2), loud.reset(seed=2))
    action = np.random.default_rng(0).uniform(-1, 1, (7, 6))
    np.testing.assert_equal(plain.step(action[:, :2].ravel()), loud.step(action.ravel()))


@pytest.mark.parametrize(
    ("action", "cause"),
    [([0, 0], "then the 2 of its message"), ([0, 0, 0, np.nan], "bird_2 must be finite")],
)
def test_a_bad_message_is_refused_and_changes_nothing(action, cause):
    (env, _), (twin, _) = line(message_loss=0.5), line(message_loss=0.5)
    with pytest.raises(ValueError, match=cause):
        env.step(dict.fromkeys(env.agents, np.ones(4)) | {"bird_2": action})
    np.testing.assert_equal(tuple(say(env, 1)), tuple(say(twin, 1)))


def test_loss_without_a_radio_is_refused():
    with pytest.raises(ValueError, match="pass message_size too"):
        vform_env.parallel_env(message_loss=0.2)
