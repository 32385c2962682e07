import gymnasium as gym
import numpy as np
import pytest

from controllers import Slots

MODES = list(getattr(gym.vector, "AutoresetMode", [None]))
SYNCS_OWN = {"copy", "env_fns", "envs", "observation_mode"}


def assert_alike(ours, theirs):
    """Infos, in which costs are float32's."""
    assert ours.keys() == theirs.keys()
    for name, values in ours.items():
        if isinstance(values, dict):
            assert_alike(values, theirs[name])
        elif values.dtype == object:
            np.testing.assert_equal(list(values), list(theirs[name]))
        else:
            np.testing.assert_allclose(values, theirs[name], rtol=1e-3, atol=1e-3, err_msg=name)


def both(name="VFormation-v0", mode=None, **arguments):
    """Ours, and Gymnasium's over single environments."""
    modes = {"autoreset_mode": mode} if mode else {}
    sync = gym.make_vec(name, vectorization_mode="sync", vector_kwargs=modes, **arguments)
    return gym.make_vec(name, **modes, **arguments), sync


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"scenario": ["noise", "remove"]},
        {"scenario": "displace:steps=2"},
        {"name": "VFormationStorm-v0"},
    ],
    ids=str,
)
def test_it_matches_sync_vector_env_step_for_step(arguments, mode):
    native, sync = both(mode=mode, num_envs=19, num_birds=5, max_episode_steps=9, **arguments)
    assert type(native).__name__ == "VFormationVectorEnv"
    observations, _ = native.reset(seed=7)
    assert (observations == sync.reset(seed=7)[0]).all()
    policy, rng, ends = Slots(native), np.random.default_rng(0), np.zeros(2)
    for _ in range(30):
        actions = policy.predict(observations)[0]
        actions[::2] = rng.uniform(-1, 1, actions[::2].shape)
        observations, rewards, terminated, truncated, infos = native.step(actions)
        expected = sync.step(actions)
        np.testing.assert_equal(
            (observations, terminated, truncated), (expected[0], *expected[2:4])
        )
        np.testing.assert_equal(native.positions, sync.get_attr("positions"))
        np.testing.assert_allclose(rewards, expected[1], rtol=1e-3, atol=1e-3)
        assert_alike(infos, expected[4])
        ends += terminated.sum(), truncated.sum()
        if mode and mode.value == "Disabled" and (ended := terminated | truncated).any():
            observations, infos = native.reset(options={"reset_mask": ended})
            expected = sync.reset(options={"reset_mask": ended})
            np.testing.assert_equal(observations, expected[0])
            assert_alike(infos, expected[1])
    assert ends.min() > 2


@pytest.mark.skipif(not MODES[0], reason="Gymnasium 1.0 has a smaller interface")
def test_it_matches_sync_vector_env_in_the_rest_of_its_interface():
    native, sync = both(num_envs=3, render_mode="rgb_array")
    assert not {name for name in dir(sync) if name[0] != "_"} - set(dir(native)) - SYNCS_OWN
    results = []
    for envs in (native, sync):
        envs.reset(seed=[5, 9, 5])
        seeds, draws = envs.np_random_seed, [rng.random() for rng in envs.np_random]
        envs.set_attr("np_random", [np.random.default_rng(seed) for seed in (1, 2, 3)])
        envs.set_attr("label", ["a", "b", "c"])
        results.append(
            (
                *(seeds, draws, envs.reset()[0], envs.np_random_seed, envs.get_attr("label")),
                *(envs.render(), envs.call("reset", seed=3)[2][0], envs.get_attr("action_space")),
                *(envs.observation_space, envs.single_observation_space, envs.action_space),
                *(envs.metadata, envs.render_mode, envs.num_envs),
            )
        )
        envs.close()
        assert envs.closed
    np.testing.assert_equal(*results)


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


def test_threads_change_no_result():
    envs = [gym.make_vec("VFormation-v0", 300, threads=threads) for threads in (1, 3)]
    np.testing.assert_equal(*(env.reset(seed=0) for env in envs))
    for actions in np.random.default_rng(0).uniform(-1, 1, (65, 300, 14)):
        np.testing.assert_equal(*(env.step(actions) for env in envs))
    with pytest.raises(ValueError, match="threads must be a whole number from 1"):
        gym.make_vec("VFormation-v0", 2, threads=0)
