import gymnasium as gym
import numpy as np
import pytest

from controllers import DAMPC
from controllers.planning.local_consensus import Radio


@pytest.fixture
def env():
    return gym.make("VFormation-v0", num_birds=8)


def two_groups(env, seed=0):
    rows = env.reset(seed=seed)[0].reshape(8, 4)
    rows[4:, 1] += 40
    return rows


def local(env, **settings):
    return DAMPC(env, 0, consensus="local", **{"initial_neighborhood": 3} | settings)


def test_distant_groups_fix_in_the_same_round_and_winners_never_overlap(env):
    policy = local(env)
    policy.predict(two_groups(env).ravel())
    assert {winner // 4 for winner in policy.decision.rounds[0].winners} == {0, 1}
    for round_ in policy.decision.rounds:
        members = [bird for neighborhood in round_.neighborhoods for bird in neighborhood]
        assert len(members) == len(set(members))
    assert policy.decision.level is policy.decision.lookahead_cost is None


@pytest.mark.parametrize("loss", [0.0, 0.3])
def test_a_group_decides_and_resizes_without_regard_to_birds_it_cannot_sense(env, loss):
    def near_group(seed_of_the_far_one):
        rows = two_groups(env)
        rows[4:] = two_groups(env, seed_of_the_far_one)[4:]
        actions, (memory,) = local(env, message_loss=loss).predict(rows.ravel())
        return actions[:8].tolist(), [(mind.k, mind.level) for mind in memory.policy_state[:4]]

    assert near_group(1) == near_group(2) == near_group(3)


def test_a_bird_learns_the_others_plans_only_from_messages(env):
    """With every message lost, each bird wins alone, and knows no sequence but its own."""
    policy = local(env, message_loss=1.0, max_horizon=2, cohesion=0)
    _, (memory,) = policy.predict(env.reset(seed=0)[0])
    assert [sorted(round_.winners) for round_ in policy.decision.rounds] == [list(range(8))]
    known = np.array([mind.previous.actions.any(axis=0) for mind in memory.policy_state])
    assert known.diagonal().any() and not known[~np.eye(8, dtype=bool)].any()


def test_messages_are_counted_and_lost_at_the_given_rate(env, fly, monkeypatch):
    totals, send = np.zeros(2), Radio.send

    def counted(radio, addressed):
        arrived = send(radio, addressed)
        totals[:] += [(each & ~np.eye(8, dtype=bool)).sum() for each in (addressed, arrived)]
        return arrived

    monkeypatch.setattr(Radio, "send", counted)
    flights = [fly(env, local(env, message_loss=0.1), seed) for seed in range(5)]
    assert totals[0] == sum(each.messages for flight in flights for each in flight.decisions)
    assert totals[1] / totals[0] == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("loss", [0.0, 0.1])
@pytest.mark.parametrize("first", [None, 3])
def test_it_reaches_the_v_within_b_rounds_a_step(env, fly, loss, first):
    for seed in range(10):
        flight = fly(env, local(env, message_loss=loss, initial_neighborhood=first), seed)
        assert flight.success and (loss or not flight.collisions)
        assert max(len(decision.rounds) for decision in flight.decisions) <= 8


def test_content_groups_still_find_each_other(env, fly):
    rows = two_groups(env)
    assert fly(
        env, local(env), options={"positions": rows[:, :2], "velocities": rows[:, 2:]}
    ).success


def test_neighbouring_subflocks_of_a_dense_flock_do_not_collide(fly):
    env = gym.make("VFormation-v0", num_birds=20, max_episode_steps=4)
    assert not any(fly(env, local(env), seed).collisions for seed in range(8))
