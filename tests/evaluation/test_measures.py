import numpy as np
import pytest

from controllers import Slots
from vform_env import Decision
from vform_env.evaluation import Task, evaluate, read_runs, record


class Restless(Slots):
    """Scatters the flock in step 30, and says that a shield acted in every fourth step."""

    steps = 0

    def predict(self, observation):
        action, _ = super().predict(observation)
        self.steps += 1
        self.decision = Decision(intervened=() if self.steps % 4 else (1, 2))
        return np.resize([-0.5, 0.5, 0.3], 14) if self.steps == 30 else action


def test_the_held_share_counts_the_steps_at_the_goal_after_reaching_it():
    env = Task().make_env()
    policy, (observation, _) = Restless(env), env.reset(seed=0)
    at_goal = []
    for _ in range(60):
        observation, _, _, _, info = env.step(policy.predict(observation))
        at_goal.append(info["is_success"])
    later = at_goal[at_goal.index(True) + 1 :]
    assert evaluate(Restless, runs=1, fly_on=True).held_share == np.mean(later) < 1
    assert evaluate(Restless, runs=1).held_share is None


def test_interventions_are_a_share_of_the_steps():
    assert (
        evaluate(Restless, task=Task(goal_cost=0, max_steps=9), runs=2).intervention_share == 2 / 9
    )
    assert evaluate("slots", runs=1).intervention_share is None


def test_a_run_collides_exactly_if_its_least_distance_is_below_one(folder):
    summary = evaluate("random", task=Task(num_birds=3, max_steps=2), runs=40, out="r.jsonl")
    runs = list(read_runs("r.jsonl"))
    assert all((run.least_distance < 1) == (run.collisions > 0) for run in runs)
    assert 0 < summary.collision_rate < 1
    assert summary.least_distance == min(run.least_distance for run in runs)


@pytest.mark.parametrize("reach", [1e6, None])
def test_the_radio_counts_a_message_for_each_bird_that_senses_the_sender(vform, reach):
    line = "--neighbors 3 --message-size 2 --message-loss 0.5 --max-steps 4 --runs 2 --json"
    line += f" --sensing-range {reach}" if reach else ""
    result = vform(f"evaluate --policy mine:greeter --per-bird {line}").json
    assert (result["local"], result["mean_messages"]) == (True, 7 * 3 * 4)
    silent = vform(f"evaluate --policy mine:still {line}").json
    assert (silent["local"], silent["mean_messages"]) == (False, None)


def test_recovery_is_among_the_runs_in_which_the_v_broke():
    task = Task(scenario="remove")
    flown = [record(task.make_env(), "coast", seed=seed) for seed in range(12)]
    broken = sum(run.costs[1] > 0.1 for run in flown)
    coast, slots = (evaluate(name, task=task, runs=12) for name in ("coast", "slots"))
    assert 0 < broken < 12 and coast.successes == 12 - broken
    assert (coast.broken_runs, coast.recovery_rate, slots.recovery_rate) == (broken, 0, 1)
    assert f"among the {broken} runs" in coast.table()
