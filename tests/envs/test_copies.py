"""Copies of an environment: apart if it was never seeded, and alike once it has been."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest

import vform_env
from controllers import Slots

FORMS = {
    "single": lambda **given: gym.make("VFormation-v0", **given),
    "vector": lambda **given: gym.make_vec("VFormation-v0", 2, **given),
    "parallel": vform_env.parallel_env,
    "aec": vform_env.env,
}
COPIES = [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]


def next_start(env):
    env.reset()
    return env.unwrapped.positions


@pytest.mark.parametrize("duplicate", COPIES)
@pytest.mark.parametrize("form", FORMS)
def test_copies_of_an_environment_that_was_never_seeded_fly_apart(form, duplicate):
    env = FORMS[form]()
    assert (next_start(duplicate(env)) != next_start(duplicate(env))).all()


@pytest.mark.parametrize("duplicate", COPIES)
@pytest.mark.parametrize("seed", [None, 4])
@pytest.mark.parametrize("form", FORMS)
def test_copies_of_a_running_environment_fly_alike(form, seed, duplicate):
    env = FORMS[form](scenario="wind")
    env.reset(seed=seed)
    assert (next_start(duplicate(env)) == next_start(env)).all()


@pytest.mark.parametrize("form", ["parallel", "aec"])
def test_copies_sample_different_actions_and_so_do_birds(form):
    env = FORMS[form]()
    samples = [
        each.action_space(bird).sample().tobytes()
        for each in (copy.deepcopy(env), copy.deepcopy(env))
        for bird in ("bird_0", "bird_1")
    ]
    assert len(set(samples)) == 4


def test_behind_supersuit_the_flocks_differ_and_a_success_is_seen():
    with warnings.catch_warnings(action="ignore"):
        import supersuit

    flock = supersuit.pettingzoo_env_to_vec_env_v1(vform_env.parallel_env(3))
    envs = supersuit.concat_vec_envs_v1(flock, 2, base_class="stable_baselines3")
    envs.reset()
    flocks = [each.par_env for each in envs.venv.vec_envs]
    assert (flocks[0].positions != flocks[1].positions).all()
    policy, dones = Slots(flocks[0]), np.zeros(6)
    while not dones.any():
        actions = [policy.predict(each.state())[0].reshape(3, 2) for each in flocks]
        *_, dones, infos = envs.step(np.concatenate(actions))
    assert [info.get("episode_success", False) for info in infos] == dones.tolist()
