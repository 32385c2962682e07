"""What every task of the suite promises."""

import copy
import warnings

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as zoo

import vform_env
from controllers import Heuristic
from vform_env._registration import SUITE
from vform_env.tasks.registry import task_of

pytestmark = pytest.mark.parametrize("name", SUITE)


def test_gymnasium_accepts_it(name):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(name).unwrapped, skip_render_check=True)


@pytest.mark.filterwarnings("error", "ignore:Observation numpy array is all zeros")
def test_pettingzoo_accepts_both_forms(name):
    zoo.api_test(vform_env.env(task=name), num_cycles=8)
    zoo.parallel_api_test(vform_env.parallel_env(task=name), num_cycles=20)
    zoo.parallel_seed_test(lambda: vform_env.parallel_env(task=name), num_cycles=5)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="the registry came in PettingZoo 1.27")
def test_the_registries_know_its_size_and_its_step_limit(name):
    task, flock = task_of(name), pettingzoo.make("parallel", name)
    assert gym.spec(name).max_episode_steps == flock.unwrapped.max_cycles == task.max_steps
    assert flock.max_num_agents == pettingzoo.make("aec", name).max_num_agents == task.num_birds


def test_every_form_flies_the_same_episode_to_the_same_score(name):
    single, vector = gym.make(name), gym.make_vec(name, 2)
    parallel, policy = vform_env.parallel_env(task=name), Heuristic(single)
    observation, _ = single.reset(seed=4)
    vector.reset(seed=3), parallel.reset(seed=4)
    while parallel.agents:
        action = policy.predict(observation)[0]
        observation, reward, terminated, truncated, info = single.step(action)
        rows = np.pad(action.reshape(-1, 2), [(0, 0), (0, parallel.rules.message_size)])
        _, rewards, *_, infos = parallel.step(
            dict(zip(parallel.possible_agents, rows, strict=True))
        )
        batch, batch_rewards, *_, batch_infos = vector.step(np.stack([action, action]))
        assert (batch[1] == observation).all() and (parallel.state() == observation).all()
        assert observation in single.observation_space and 0 <= reward <= 1
        assert set(rewards.values()) == {reward} and abs(batch_rewards[1] - reward) < 1e-3
    assert terminated or truncated
    assert {each["score"] for each in infos.values()} == {batch_infos["score"][1], info["score"]}
    assert batch_infos["score"][1] == info["score"] > 0.25


def test_its_hooks_pass_the_checks_that_it_turns_off(name):
    checked = type("Checked", (type(task_of(name)),), {})
    assert checked.check_hooks
    envs = [vform_env.parallel_env(task=task) for task in (name, checked)]
    np.testing.assert_equal(*(env.reset(seed=0) for env in envs))
    actions = {bird: np.full(envs[0].action_space(bird).shape, -0.3) for bird in envs[0].agents}
    np.testing.assert_equal(*((env.step(actions), env.state()) for env in envs))
    assert envs[0].simulation.marks() == envs[1].simulation.marks()


def test_a_copy_made_mid_episode_continues_identically(name):
    env = gym.make(name)
    env.reset(seed=0)
    action = np.full(env.action_space.shape, -0.3)
    env.step(action)
    np.testing.assert_equal(copy.deepcopy(env).step(action), env.step(action))


def test_a_collision_ends_the_episode_and_ruins_its_score(name):
    env = gym.make(name).unwrapped
    model, birds = env.rules.model, env.rules.num_birds
    v = {"positions": model.slots(birds, birds // 2), "velocities": np.tile([1.15, 0], (birds, 1))}
    env.reset(seed=0, options=v)
    coast = np.zeros(2 * birds)
    assert env.step(coast)[1] > 0.5
    env.simulation.move(0, env.positions[1] + 0.1)
    _, reward, terminated, _, info = env.step(coast)
    assert (reward, terminated, info["score"], info["is_success"]) == (0, True, 0, False)
