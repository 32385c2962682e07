import gymnasium as gym
import numpy as np
import pytest

from controllers import Slots


@pytest.mark.parametrize("scenario", [None, "noise", "remove", "displace:steps=2"])
def test_it_matches_sync_vector_env_step_for_step(scenario):
    arguments = {"num_envs": 19, "num_birds": 5, "max_episode_steps": 9, "scenario": scenario}
    native = gym.make_vec("VFormation-v0", **arguments)
    sync = gym.make_vec("VFormation-v0", vectorization_mode="sync", **arguments)
    assert native.metadata["autoreset_mode"] == sync.metadata["autoreset_mode"]
    assert type(native).__name__ == "VFormationVectorEnv"
    observations, _ = native.reset(seed=7)
    assert (observations == sync.reset(seed=7)[0]).all()
    policy, rng, ends = Slots(native), np.random.default_rng(0), np.zeros(2)
    for _ in range(40):
        actions = policy.predict(observations)[0]
        actions[::2] = rng.uniform(-1, 1, actions[::2].shape)
        observations, rewards, terminated, truncated, infos = native.step(actions)
        expected = sync.step(actions)
        np.testing.assert_equal(
            (observations, terminated, truncated), (expected[0], *expected[2:4])
        )
        np.testing.assert_equal(native.positions, sync.get_attr("positions"))
        np.testing.assert_allclose(rewards, expected[1], rtol=1e-3, atol=1e-3)
        assert infos.keys() == expected[4].keys()
        for name, values in infos.items():
            np.testing.assert_allclose(values, expected[4][name], rtol=1e-3, atol=1e-3)
        ends += terminated.sum(), truncated.sum()
    assert ends.min() > 5


def test_a_reset_mask_restarts_only_its_flocks():
    env = gym.make_vec("VFormation-v0", 3)
    before, _ = env.reset(seed=0)
    after, _ = env.reset(options={"reset_mask": np.array([False, True, False])})
    assert (before == after).all(axis=1).tolist() == [True, False, True]


def test_refused_actions_change_nothing():
    env = gym.make_vec("VFormation-v0", 30)
    env.reset(seed=0)
    before, actions = env.positions.copy(), np.zeros((30, 14))
    actions[17, 3] = np.nan
    with pytest.raises(ValueError, match=r"NaN at index \[17, 3\]"):
        env.step(actions)
    assert (env.positions == before).all()


def test_a_batch_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match="num_envs must be a whole number from 1 to"):
        gym.make_vec("VFormation-v0", 10**9)


@pytest.mark.parametrize(("limit", "ends"), [(None, [60]), (-1, [])])
def test_the_step_limit_means_what_it_does_in_gym_make(limit, ends):
    envs = gym.make_vec("VFormation-v0", 1, max_episode_steps=limit)
    envs.reset(seed=0)
    assert [step for step in range(1, 70) if envs.step(np.zeros((1, 14)))[3][0]] == ends


def test_it_says_who_is_present():
    envs = gym.make_vec("VFormation-v0", 2, num_birds=3, scenario="remove:birds=1")
    envs.reset(seed=0)
    envs.step(np.zeros((2, 6)))
    assert envs.unwrapped.present.tolist() == [[True, False, True]] * 2


@pytest.mark.parametrize("name", ["max_steps", "max_cycles", "shared"])
def test_an_argument_of_another_form_is_refused_with_the_right_names(name):
    with pytest.raises(ValueError, match=f"unknown argument '{name}'.*max_episode_steps"):
        gym.make_vec("VFormation-v0", 2, **{name: 3})
