import gymnasium as gym
import numpy as np
import pytest

import vform_env
from vform_env import Crash, Displace, Noise, Remove, Wind

COAST = np.zeros(14, np.float32)


def started(scenario, seed=0):
    env = gym.make("VFormation-v0", scenario=scenario).unwrapped
    return env, *env.reset(seed=seed)


def drift(env):
    """Coast for a step. Return how far each bird was carried, and what the step returned."""
    before = env.positions
    result = env.step(COAST)
    return env.positions - before - env.velocities, result


def test_birds_leave_a_formed_v_and_the_spaces_keep_their_shape():
    env, _, info = started(Remove(birds=(2, 4)))
    assert info["cost"] < 1e-9 and not info["is_success"]
    observation, _, terminated, _, info = env.step(COAST)
    assert observation in env.observation_space and not terminated
    assert np.flatnonzero(~observation.reshape(7, 4).any(axis=1)).tolist() == [2, 4]
    staying = env.positions[env.present], env.velocities[env.present]
    assert info["cost"] == vform_env.FlockModel().cost(*staying) > 1


def test_an_agent_that_leaves_terminates_alone():
    env = vform_env.parallel_env(scenario="remove:birds=3")
    env.reset(seed=0)
    _, _, terminations, _, _ = env.step(dict.fromkeys(env.agents, COAST[:2]))
    assert [agent for agent, done in terminations.items() if done] == ["bird_3"]
    assert "bird_3" not in env.agents
    assert len(env.step(dict.fromkeys(env.agents, COAST[:2]))[0]) == 6


def test_pushes_have_their_size_and_end_and_the_goal_counts_only_then():
    env, _, _ = started(Displace(birds=(1,), size=0.01, steps=3))
    for step in range(1, 5):
        carried, (_, _, terminated, _, info) = drift(env)
        assert np.hypot(*carried.T) == pytest.approx(np.eye(7)[1] * 0.01 * (step <= 3), abs=1e-12)
        assert (terminated, info["recovery_steps"]) == (step >= 3, max(0, step - 3))


def test_a_crashed_bird_coasts():
    env, _, _ = started(Crash(count=2))
    before = env.velocities
    env.step(COAST + 0.5)
    assert (env.velocities == before).all(axis=1).sum() == 2


def test_noise_changes_what_is_seen_and_not_the_flock():
    (noisy, seen, info), (_, truth, true_info) = started(Noise(size=0.05)), started(None)
    assert 0.02 < (seen - truth).std() < 0.1
    assert info["cost"] == true_info["cost"]
    assert abs(drift(noisy)[0]).max() < 1e-12


def test_wind_carries_the_birds_by_its_size_with_gusts():
    env, _, _ = started(Wind(size=0.3, gusts=0.2))
    carried = np.concatenate([drift(env)[0] for _ in range(50)])
    assert np.linalg.norm(carried.mean(axis=0)) == pytest.approx(0.3, rel=0.05)
    assert np.hypot(*carried.T).std() == pytest.approx(0.06, rel=0.2)


@pytest.mark.parametrize("scenario", ["remove", "displace", "crash", "noise", "wind"])
def test_a_scenario_depends_on_the_seed_alone_in_both_apis(scenario):
    env, _, _ = started(scenario, seed=1)
    env.step(COAST)
    env.reset(seed=4)
    flock = vform_env.parallel_env(scenario=scenario)
    flock.reset(seed=4)
    for _ in range(3):
        flock.step(dict.fromkeys(flock.agents, COAST[:2] + 0.1))
        assert (env.step(COAST + 0.1)[0] == flock.state()).all()


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ("storm", "known: remove, displace, crash, noise, wind"),
        ("displace:sise=2", "did you mean 'size'"),
        ("wind:size=strong", "must be a finite number"),
        ("noise:size=-1", "size must be"),
        ("remove:count=6", "at most 5 of 7"),
        ("crash:birds=7", "from 0 to 6"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(scenario, cause):
    with pytest.raises(ValueError, match=cause):
        started(scenario)


def test_a_scenario_may_hold_exponents_spaces_and_sets():
    env = gym.make("VFormation-v0", scenario="displace: size=1e+1, birds=0 + 3")
    assert env.unwrapped.rules.disturbances == (Displace(size=10, birds={3, 0}),)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ("remove:count=2,birds=1", "count or birds"),
        ("remove:birds=0,3", r"birds=0\+3"),
        (Remove, "must be a disturbance"),
    ],
)
def test_a_miswritten_scenario_is_refused_with_the_right_form(scenario, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make("VFormation-v0", scenario=scenario)
