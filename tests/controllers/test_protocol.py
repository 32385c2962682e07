"""What holds for every policy."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import vform_env
from controllers import AMPC, ARES, DAMPC, PSO, Coast, Random, Slots

CAPABLE = [DAMPC, AMPC, PSO, ARES, Slots]
ALL = [*CAPABLE, Coast, Random]


@pytest.mark.parametrize("kind", ALL)
def test_a_seed_fixes_the_flight_in_both_apis(kind, fly):
    env, flock = gym.make("VFormation-v0"), vform_env.parallel_env()
    policy, twin = kind(env, seed=1), kind(flock, seed=3)
    fly(env, policy)
    policy.reset(3)
    actions = fly(env, policy, seed=2).actions
    flock.reset(seed=2)
    for action in actions:
        chosen = twin.act(flock.state())
        assert np.concatenate(list(chosen.values())).tolist() == action
        assert all(each in flock.action_space(name) for name, each in chosen.items())
        flock.step(chosen)
    assert not flock.agents


@pytest.mark.parametrize("kind", CAPABLE)
def test_stable_baselines_evaluates_a_batch(kind):
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.evaluation import evaluate_policy

    env = make_vec_env("VFormation-v0", 3, seed=0)
    _, lengths = evaluate_policy(kind(env, 0), env, 9, return_episode_rewards=True)
    assert len(lengths) == 9 and max(lengths) < 12


@pytest.mark.parametrize("kind", [DAMPC, ARES])
def test_dropping_the_state_and_the_reset_changes_nothing(kind, fly):
    env = gym.make("VFormation-v0")
    careless, careful = kind(env, 0), kind(env, 0)
    for seed in range(12):
        flight = fly(env, careless, seed)
        observation, state = env.reset(seed=seed)[0], None
        careful.reset()
        for expected, decision in zip(flight.actions, flight.decisions, strict=True):
            action, state = careful.predict(observation, state)
            assert (action.tolist(), careful.decision) == (expected, decision)
            observation = env.step(action)[0]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_of_a_policy_continues_identically_without_its_environment(duplicate):
    env = gym.make("VFormation-v0")
    policy = DAMPC(env, 0)
    observation = env.step(policy.predict(env.reset(seed=0)[0])[0])[0]
    twin = duplicate(policy)
    env.reset(seed=1)
    assert (twin.predict(observation)[0] == policy.predict(observation)[0]).all()


def test_the_step_limit_is_read_through_wrappers():
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("VFormation-v0", max_episode_steps=25))
    assert AMPC(env).rules.max_steps == AMPC(vform_env.env(max_cycles=25)).rules.max_steps == 25


@pytest.mark.parametrize("kind", CAPABLE)
@pytest.mark.parametrize("spot", [0.0, 1e5])
def test_impossible_flocks_still_get_legal_actions(kind, spot):
    """Birds on one spot or very far apart, with headings that cancel."""
    env = gym.make("VFormation-v0", num_birds=4)
    start = {
        "positions": np.eye(4, 2) * spot,
        "velocities": [[5, 0], [-5, 0], [0, 0.01], [0, -0.01]],
    }
    observation, policy = env.reset(options=start)[0], kind(env, 0)
    for _ in range(5):
        action = policy.predict(observation)[0]
        assert action in env.action_space
        observation = env.step(action)[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda env: DAMPC(gym.make("Pendulum-v1")), "expected one of our environments"),
        (lambda env: DAMPC(env, preset="fast"), "known: tuned, paper"),
        (lambda env: DAMPC(env, max_horizn=2), "did you mean 'max_horizon'"),
        (lambda env: AMPC(env, consensus="local"), "unknown setting 'consensus'"),
        (lambda env: PSO(env, horizon=0), "horizon must be a whole number from 1"),
        (lambda env: PSO(env, iterations=None), "iterations must be"),
        (lambda env: DAMPC(env, message_loss=0.1), "needs consensus='local'"),
        (lambda env: DAMPC(env, preset="local", consensus="global"), "needs consensus='local'"),
        (lambda env: DAMPC(env, preset="local", min_neighborhood=8), "which is 7, got 8"),
        (lambda env: DAMPC(env, max_neighborhood=1), "max_neighborhood must be"),
        (lambda env: AMPC(env, preset="local"), "known: tuned, paper$"),
        (lambda env: DAMPC(env, particles=10**12), "from 1 to 10,000,000"),
        (lambda env: DAMPC(env, particles_per_action=10**9), "the limit is 10,000,000"),
        (lambda env: DAMPC(env, seed=-1), "seed must be"),
        (lambda env: DAMPC(env).predict(np.ones(27)), r"shape \(28,\)"),
        (lambda env: DAMPC(env).predict(np.full(28, np.nan)), "NaN"),
        (lambda env: DAMPC(env).predict(np.zeros(28)), "at least two birds"),
        (lambda env: DAMPC(env).predict(env.reset()), "without its info"),
        (lambda env: DAMPC(env).predict(env.reset()[0], "state"), "what predict.. returned"),
        (lambda env: DAMPC(env).act({"bird_0": 0}), r"env\.state\(\)"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(gym.make("VFormation-v0"))


def test_a_policy_plans_for_the_tightest_of_several_time_limits():
    envs = [gym.wrappers.TimeLimit(gym.make("VFormation-v0"), steps) for steps in (10, 100)]
    assert [AMPC(env).rules.max_steps for env in envs] == [10, 60]
