import copy
import pickle
import runpy
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import vform_env
from controllers import DAMPC, PerBird, PolicyWrapper, RandomAttacker, SearchAttacker
from vform_env.evaluation import PolicyError, Trajectory, attack


def game(defender="coast", **arguments):
    return gym.make("VFormationAttack-v0", defender=defender, **arguments)


@pytest.mark.filterwarnings("error")
def test_the_game_passes_gymnasiums_check():
    check_env(gym.make("VFormationAttack-v0").unwrapped, skip_render_check=True)


@pytest.mark.parametrize("scale", [0.01, 1, 1e300])
def test_pushes_keep_to_the_budget_and_the_reward_is_the_cost(scale):
    env, rng = game(budget=2.5, attack_steps=3), np.random.default_rng(0)
    flock = env.unwrapped
    assert env.reset(seed=0)[1]["cost"] < 1e-6
    for step in range(5):
        coasted, action = flock.positions + flock.velocities, scale * rng.uniform(-1, 1, 14)
        observation, reward, _, _, _ = env.step(action)
        asked = np.linalg.norm(action.clip(-1, 1).reshape(7, 2), axis=1).sum()
        spent = np.linalg.norm(flock.positions - coasted, axis=1).sum()
        assert spent == pytest.approx(2.5 * min(asked, 1) if step < 3 else 0)
        assert reward == pytest.approx(flock.rules.model.cost(flock.positions, flock.velocities))
        assert observation[-1] == pytest.approx(max(0, 2 - step) / 3)


def test_a_push_is_in_the_observations_frame():
    env = game(num_birds=2)
    before, _ = env.reset(seed=1)
    after = env.step(np.array([0.3, -0.4, 0, 0]))[0]
    assert (after - before)[:2] - (after - before)[4:6] == pytest.approx([0.3, -0.4], abs=1e-5)


def test_the_defender_wins_only_once_the_attack_is_over():
    env = game(attack_steps=4)
    env.reset(seed=0)
    assert [env.step(np.zeros(14))[2] for _ in range(4)] == [False, False, False, True]


@pytest.mark.parametrize("arguments", [{}, {"defender": "learned", "message_size": 1}])
def test_a_copy_made_mid_episode_continues_identically(arguments):
    env, action = game(**{"defender": "dampc", **arguments}), np.full(14, 0.5)
    env.reset(seed=3)
    env.step(action)
    copies = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    assert len({tuple(each.step(action)[1] for _ in range(3)) for each in copies}) == 1


def test_bad_input_is_named_and_changes_nothing():
    env = game("random")
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match="got NaN"):
        env.unwrapped.step(np.full(14, np.nan))
    assert env.step(np.ones(14))[1] == twin.step(np.ones(14))[1]
    with pytest.raises(ValueError, match="unknown policy 'dampk'"):
        game("dampk")
    with pytest.raises(ValueError, match="budget must be"):
        game(budget=-1)
    with pytest.raises(ValueError, match="VFormationAttack-v0"):
        RandomAttacker(gym.make("VFormation-v0"))
    with pytest.raises(PolicyError, match="seed 8"):
        attack(game(lambda observation: np.zeros(3)), RandomAttacker, seed=8)


def test_search_earns_more_than_chance():
    env = game("slots", attack_steps=5)
    chance, search = (attack(env, each, runs=4) for each in (RandomAttacker, SearchAttacker))
    assert search.mean_return > 1.1 * chance.mean_return
    assert (search.defeats, search.saved) == (0, ())
    assert search == attack(env, SearchAttacker, runs=4)


def test_a_defeat_is_saved_and_replays(vform):
    summary = attack(game(), RandomAttacker, runs=2, seed=4, save="defeats")
    assert [path.as_posix() for path in summary.saved] == [
        f"defeats/defeat-{n}.npz" for n in (4, 5)
    ]
    run = Trajectory.load(summary.saved[0])
    assert (run.policy, run.steps, run.actions.any()) == ("coast", 60, False)
    replayed = vform("run --replay defeats/defeat-4.npz --no-render --json").json
    assert (replayed["success"], replayed["costs"]) == (False, run.costs.tolist())


def test_the_example_trains_an_attacker_against_dampc(folder, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["train_attacker.py", "256", "2"])
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "train_attacker.py"))
    assert example["model"].num_timesteps >= 256
    assert (example["result"].defender, example["result"].runs) == ("dampc", 2)


def test_an_attack_that_outlasts_the_step_limit_is_not_scored_as_a_defeat():
    arguments = {"defender": "coast", "budget": 0, "attack_steps": 61}
    with pytest.raises(ValueError, match=r"lasts 61 steps.*limit of 60"):
        attack(gym.make("VFormationAttack-v0", **arguments), RandomAttacker, runs=1)
    longer = gym.make("VFormationAttack-v0", max_episode_steps=61, **arguments)
    assert attack(longer, RandomAttacker, runs=1).defeats == 0


def test_a_wrapped_defender_defends_as_the_bare_one():
    bare = attack(game("dampc", attack_steps=2), RandomAttacker, runs=1)
    ready = PolicyWrapper(DAMPC(gym.make("VFormation-v0")))
    for defender in (ready, lambda env, seed: PolicyWrapper(DAMPC(env, seed))):
        wrapped = attack(game(defender, attack_steps=2), RandomAttacker, runs=1)
        assert wrapped.mean_return == bare.mean_return


def test_a_per_bird_defender_senses_and_hears_as_in_pettingzoo():
    def actor(observation):
        return np.sin(observation.sum() + np.arange(3)) / 10

    radio = {"neighbors": 2, "message_size": 1}
    flock = vform_env.parallel_env(terminate_on_goal=False, **radio)
    for env in (game(PerBird(flock, actor)), game(lambda env: PerBird(env, actor), **radio)):
        env.reset(seed=0)
        start = {"positions": env.unwrapped.positions, "velocities": env.unwrapped.velocities}
        observations, _ = flock.reset(options=start)
        for _ in range(3):
            env.step(np.zeros(14))
            observations, *_ = flock.step({it: actor(observations[it]) for it in flock.agents})
        assert env.unwrapped.positions == pytest.approx(flock.positions)


def test_the_defender_is_told_how_far_a_pair_can_be_pushed_together():
    assert 2 * PerBird(game(budget=3.0), np.zeros_like).rules.bounds.drift == 3


def test_a_summary_of_attacks_is_a_table_and_a_data_frame():
    env = gym.make("VFormationAttack-v0", defender="coast", attack_steps=2, max_episode_steps=4)
    result = attack(env, RandomAttacker, runs=3)
    assert "| Defeats | 1.000 [0.292, 1.000] |" in " ".join(result.table("markdown").split())
    (row,) = result.to_pandas().to_dict("records")
    assert (row["defender"], row["defeats"], row["interval_high"]) == ("coast", 3, 1)
