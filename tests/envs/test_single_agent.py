import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import vform_env
from vform_env import FlockModel

V = {"positions": [[0, 0], [-1, 1.89], [-1, -1.89]], "velocities": [[1, 0]] * 3}
HEAD_ON = {"positions": [[0, 0], [3, 0], [0, 9]], "velocities": [[2, 0], [-2, 0], [1, 0]]}
COAST = np.zeros(6, np.float32)


def make(**arguments):
    return gym.make("VFormation-v0", **{"num_birds": 3} | arguments)


@pytest.mark.parametrize("arguments", [{}, {"reward": lambda info: -info["cost"]}])
def test_a_step_follows_the_model(arguments):
    env, model = make(**arguments).unwrapped, FlockModel()
    env.reset(seed=1)
    action = np.linspace(-1, 1, 6, dtype=np.float32)
    x, v, collisions = model.step(env.positions, env.velocities, action.reshape(3, 2))
    _, reward, _, _, info = env.step(action)
    assert (env.positions == x).all() and (env.velocities == v).all()
    assert reward == -model.cost(x, v)
    expected = {"cost": -reward, "collisions": collisions, "is_success": False}
    assert info == expected | model.terms(x, v)._asdict()


def test_the_observation_is_centred_and_heads_along_x():
    observation, info = make().reset(seed=2)
    rows = observation.reshape(3, 4)
    assert rows.sum(axis=0)[[0, 1, 3]] == pytest.approx([0, 0, 0], abs=1e-6)
    assert rows[:, 2].sum() > 0
    assert FlockModel().cost(rows[:, :2], rows[:, 2:]) == pytest.approx(info["cost"], rel=1e-5)


def test_one_seed_gives_one_start_in_every_form():
    single, vector = gym.make("VFormation-v0"), gym.make_vec("VFormation-v0", 2)
    parallel, turns = vform_env.parallel_env(), vform_env.env()
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    for env in (single, parallel, turns):
        env.reset(seed=5)
    vector.reset(seed=4)
    for positions in (parallel.positions, turns.unwrapped.positions, vector.positions[1]):
        assert (positions == single.unwrapped.positions).all()
    assert (vector.positions[0] != vector.positions[1]).all()
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


@pytest.mark.parametrize("terminate", [True, False])
def test_the_goal_terminates_if_asked(terminate):
    env = make(terminate_on_goal=terminate)
    env.reset(options=V)
    _, _, terminated, truncated, info = env.step(COAST)
    assert (terminated, truncated, info["is_success"]) == (terminate, False, True)


def test_a_time_out_is_a_truncation_after_60_steps():
    env = make()
    env.reset(seed=0)
    ends = [env.step(COAST)[2:4] for _ in range(60)]
    assert ends == [(False, False)] * 59 + [(False, True)]


def test_a_collision_is_charged_and_ends_nothing():
    env = make(reward="log", collision_penalty=10)
    env.reset(options=HEAD_ON)
    _, reward, terminated, _, info = env.step(COAST)
    assert (info["collisions"], terminated) == (1, False)
    assert reward == pytest.approx(-np.log1p(info["cost"]) - 10)


@pytest.mark.parametrize("birds", [2, 256])
def test_the_smallest_and_largest_flocks_fly(birds):
    env = make(num_birds=birds)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[0] in env.observation_space


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copy_made_mid_episode_continues_identically(duplicate):
    env = make(scenario="wind")
    env.reset(seed=0)
    env.step(COAST + 0.3)
    twin = duplicate(env)
    np.testing.assert_equal(twin.step(COAST - 0.2), env.step(COAST - 0.2))
    np.testing.assert_equal(twin.reset(), env.reset())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"num_birds": 1}, "from 2 to 1,024, got 1"),
        ({"num_birds": 1025}, "from 2 to 1,024, got 1025"),
        ({"num_birds": 7.5}, "whole number"),
        ({"goal_cost": -1}, "goal_cost"),
        ({"reward": "cots"}, "did you mean 'cost'"),
        ({"model": "default"}, "FlockModel"),
        ({"terminate_on_goal": "no"}, "True or False"),
        ({"num_bird": 3}, "num_bird"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        make(**arguments)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda env: env.step(np.zeros(5)), r"shape \(6,\), got \(5,\)"),
        (lambda env: env.step([0, 0, np.nan, 0, 0, 0]), r"NaN at index \[2\]"),
        (lambda env: env.step([np.inf, -np.inf, 0, 0, 0, 0]), "infinity"),
        (lambda env: env.step(None), "real numbers"),
        (lambda env: env.reset(seed=9, options={"position": 0}), "did you mean 'positions'"),
        (lambda env: env.reset(options={"positions": V["positions"]}), "both"),
        (
            lambda env: env.reset(seed=9, options=V | {"velocities": np.eye(3, 2)}),
            "bird 2 has zero",
        ),
        (lambda env: env.reset(options=V | {"velocities": np.full((3, 2), 9)}), "speeds must be"),
        (lambda env: env.reset(options=V | {"positions": np.ones((4, 2))}), "num_birds=3"),
    ],
)
def test_a_refused_call_changes_nothing(call, cause):
    env, twin = make().unwrapped, make().unwrapped
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(ValueError, match=cause):
        call(env)
    np.testing.assert_equal(env.step(COAST), twin.step(COAST))
    np.testing.assert_equal(env.reset(), twin.reset())


def test_a_reward_function_that_fails_changes_nothing():
    env = make(reward=lambda info: float("nan"), scenario="wind").unwrapped
    env.reset(seed=0)
    before = pickle.dumps([env.simulation.flocks, env.simulation._scenario])
    with pytest.raises(ValueError, match="the reward must be a finite number"):
        env.step(COAST)
    assert pickle.dumps([env.simulation.flocks, env.simulation._scenario]) == before


def test_a_step_before_reset_is_refused():
    with pytest.raises(gym.error.ResetNeeded, match=r"reset\(\) before step"):
        make().unwrapped.step(COAST)


def test_a_numpy_integer_is_a_seed():
    assert (make().reset(seed=np.int64(3))[0] == make().reset(seed=3)[0]).all()


def test_success_can_be_the_reward():
    env = make(reward=lambda info: info["is_success"])
    for start, reward in ((V, 1.0), (HEAD_ON, 0.0)):
        env.reset(options=start)
        assert env.step(COAST)[1] == reward
