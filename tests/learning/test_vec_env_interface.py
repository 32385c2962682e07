"""`FlockVecEnv` against the environments for which it stands."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import vform_env
from controllers import Slots
from controllers.learning import Curriculum, FlockVecEnv, ShapedReward
from vform_env import FlockTask
from vform_env.tasks.registry import make


class Homing(FlockTask):
    num_birds, max_steps, neighbors, message_size, message_loss = 4, 3, 2, 3, 0.3

    def observe_birds(self, flocks):
        return flocks.positions


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() - {"terminal_state"} == theirs.keys()
        ours, theirs = ([each[key] for key in theirs] for each in (ours, theirs))
    if isinstance(theirs, list | tuple):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    elif np.asarray(theirs).dtype.kind == "f":
        np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-3)
    else:
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("task", ["VFormation-v0", "VFormationCourse-v0"])
def test_the_whole_interface_answers_as_sb3s_own_vector_of_environments(task):
    arguments = {"num_birds": 3, "max_episode_steps": 8, "render_mode": "rgb_array"}
    ours = FlockVecEnv(3, task=task, **arguments)
    theirs = DummyVecEnv([lambda: gym.make(task, **arguments)] * 3)
    start = {"positions": [[0, 0], [0, 4], [3, 2]], "velocities": [[1, 0]] * 3}

    def both(method, *given, **keywords):
        answers = []
        for env in (ours, theirs):
            np.random.seed(0)  # noqa: NPY002 (which seed(None) draws from)
            answers.append(getattr(env, method)(*given, **keywords))
        assert_same(*answers)
        return answers[0]

    for name in ("num_envs", "observation_space", "action_space", "render_mode"):
        assert getattr(ours, name) == getattr(theirs, name)
    both("seed")
    both("reset")
    both("seed", 5)
    both("set_options", [{}, start, {}])
    observations, endings = both("reset"), set()
    for _ in range(18):
        actions = Slots(ours).predict(observations)[0] * [[0], [1], [1]]
        both("step_async", actions)
        observations, _, dones, infos = both("step_wait")
        assert_same(ours.reset_infos, theirs.reset_infos)
        endings |= {infos[row]["TimeLimit.truncated"] for row in np.flatnonzero(dones)}
    assert endings >= ({True, False} if task == "VFormation-v0" else {True})

    both("env_method", "reset", indices=[0])
    both("env_method", "reset", seed=3, indices=-1)
    both("env_method", "reset", options=start, indices=[1])
    both("step", actions)
    for name in ("positions", "velocities", "present", "np_random_seed", "render_mode"):
        both("get_attr", name)
        both("env_method", "get_wrapper_attr", name, indices=[2, 0])
    both("set_attr", "note", 1)
    both("set_attr", "note", 2, indices=1)
    assert both("get_attr", "note") == [1, 2, 1]
    assert both("has_attr", "note") and not both("has_attr", "nothing")
    both("env_is_wrapped", Monitor, indices=[0, 1])

    both("reset")
    first, second, _ = both("get_images")
    assert not np.array_equal(first, second)
    both("env_method", "render", indices=[1])
    both("render")
    both("close")


@pytest.mark.parametrize("task", [Homing, "VFormationLocal-v0"])
def test_shared_rows_sense_and_hear_what_pettingzoos_agents_do(task):
    ours = FlockVecEnv(2, shared=True, task=task, max_episode_steps=3, seed=10)
    theirs = vform_env.parallel_env(task=task, max_cycles=3)
    birds, rng = ours.num_envs // 2, np.random.default_rng(0)
    assert ours.observation_space == theirs.observation_space("bird_0")
    assert ours.action_space == theirs.action_space("bird_0")
    np.testing.assert_array_equal(ours.reset()[birds:], list(theirs.reset(seed=11)[0].values()))
    for actions in rng.uniform(-0.02, 0.02, (3, ours.num_envs, *ours.action_space.shape)):
        actions[:, 0] -= 0.9  # they brake, lest a collision end the episode
        observations, rewards, dones, infos = ours.step(actions)
        seen, paid, *_ = theirs.step(dict(zip(theirs.agents, actions[birds:], strict=True)))
        finals = [info.get("terminal_observation") for info in infos]
        rows = (finals if dones[birds] else observations)[birds:]
        np.testing.assert_array_equal(rows, list(seen.values()))
        np.testing.assert_allclose(rewards[birds:], list(paid.values()), rtol=1e-3)
        assert np.isin(rows, actions[birds:, 2:].astype(np.float32)).any()
    assert dones[birds:].all() and infos[birds]["TimeLimit.truncated"]
    np.testing.assert_array_equal(infos[birds]["terminal_state"], theirs.state())
    np.testing.assert_array_equal(observations[birds:], list(theirs.reset()[0].values()))


def test_a_task_given_as_a_class_brings_its_flock_and_step_limit():
    env = FlockVecEnv(1, task=Homing, seed=0)
    np.testing.assert_array_equal(env.reset()[0], make(Homing).reset(seed=0)[0])
    assert [env.step(np.zeros((1, 8)))[2][0] for _ in range(3)] == [False, False, True]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_differ_until_it_is_seeded_or_running_and_then_agree(duplicate):
    env, actions = FlockVecEnv(2, scenario="wind", max_episode_steps=2), np.zeros((2, 14))
    assert not np.array_equal(duplicate(env).reset(), duplicate(env).reset())
    env.reset()
    twin = duplicate(env)
    for _ in range(5):
        np.testing.assert_array_equal(env.step(actions)[0], twin.step(actions)[0])
    seeded = FlockVecEnv(2, seed=0)
    np.testing.assert_array_equal(duplicate(seeded).reset(), seeded.reset())


def test_the_difficulty_is_set_through_wrappers_in_both_of_sb3s_ways():
    curriculum = Curriculum(FlockVecEnv(2, seed=0), difficulty=0)
    env = VecNormalize(ShapedReward(curriculum), norm_obs=False)
    env.env_method("set_wrapper_attr", "difficulty", 0.5)
    assert env.has_attr("difficulty") and curriculum.difficulty == 0.5
    env.set_attr("difficulty", 1.0)
    assert env.get_attr("difficulty") == env.env_method("get_wrapper_attr", "difficulty") == [1, 1]
    np.testing.assert_array_equal(env.reset(), FlockVecEnv(2, seed=0).reset())


def test_what_it_cannot_do_for_some_rows_or_at_all_is_refused():
    env = Curriculum(FlockVecEnv(2, shared=True, num_birds=2))
    with pytest.raises(ValueError, match="cannot be set for some alone"):
        env.set_attr("difficulty", 1.0, indices=[0])
    with pytest.raises(ValueError, match="would have no effect"):
        env.set_attr("goal_cost", 1.0)
    with pytest.raises(ValueError, match="restart together"):
        env.env_method("reset", indices=[0])
    with pytest.raises(ValueError, match="step together"):
        env.env_method("step", np.zeros(2))
