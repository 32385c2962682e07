import pickle
from dataclasses import replace

import pytest
from omegaconf import OmegaConf

from controllers import Coast
from vform_env import FlockModel, Noise, Wind
from vform_env.evaluation import Task, compare, evaluate, read_runs
from vform_env.simulation.rules import rules_of


class Demanding(Coast):
    @classmethod
    def environment_defaults(cls, num_birds, settings):
        return {"neighbors": 2, "message_size": 3, "max_steps": 60 + num_birds}


def test_what_is_left_out_comes_from_the_environment(folder):
    assert (Task().num_birds, Task().max_steps, Task().goal_cost) == (7, 60, 0.1)
    task = replace(Task(), env="mine:Sprint")
    assert (task.num_birds, task.max_steps) == (4, 5)
    assert Task(env="mine:Sprint", num_birds=7).num_birds == 7
    assert pickle.loads(pickle.dumps(task)) == task


def test_a_model_changes_that_of_the_task(folder):
    for model in ({"max_speed": 3}, "max_speed=3", ["max_speed=2", {"max_speed": "3"}]):
        rules = rules_of(Task(env="mine:Sprint", model=model).make_env())
        assert rules.model == FlockModel(wing=1.5, max_speed=3)
    assert rules_of(Task(env="mine:Sprint", model="mine:spread").make_env()).model.wing == 1.5


def test_options_objects_and_hydras_containers_give_one_evaluation(vform):
    line = "--birds 4 --scenario wind --scenario noise:size=1e-2 --model max_speed=3 --max-steps 5"
    assert vform(f"evaluate --policy slots --runs 2 --out r.jsonl {line}").status == 0
    objects = {"scenario": [Wind(), Noise(size=0.01)], "model": FlockModel(max_speed=3)}
    expected = evaluate("slots", task=Task(num_birds=4, max_steps=5, **objects), runs=2)
    yaml = (
        "{num_birds: 4, max_steps: 5, model: {max_speed: 3}, scenario: [wind, noise: {size: 1e-2}]}"
    )
    assert evaluate("slots", task=OmegaConf.create(yaml), runs=2, out="r.jsonl") == expected
    assert expected.scenario == "wind:size=0.2,gusts=0.5;noise:size=0.01"
    assert expected.model == {"max_speed": 3}


def test_a_users_task_and_disturbance_are_flown_and_recorded(vform):
    line = "--env mine:Sprint --scenario mine:Gust:size=0.3 --runs 3 --out r.jsonl --json"
    result = vform(f"evaluate --policy coast {line}").json
    runs = list(read_runs("r.jsonl"))
    assert {(run.task, run.scenario, run.steps) for run in runs} == {
        ("Sprint-v3", "mine:Gust:size=0.3", 5)
    }
    assert result["score"] == pytest.approx(sum(run.score for run in runs) / 3)


def test_a_policy_chooses_only_what_user_and_task_leave_open(folder):
    def chosen(task):
        (own,) = task.for_policies([Demanding])
        rules = rules_of(own.make_env())
        return rules.neighbors, rules.message_size, rules.max_steps

    assert chosen(Task(num_birds=5, message_loss=0.5)) == (2, 3, 65)
    assert chosen(Task(neighbors=4, message_size=0, max_steps=60)) == (4, 0, 60)
    assert chosen(Task(env="mine:Sprint")) == (2, 3, 5)
    assert chosen(Task(env="VFormationLocal-v0"))[:2] == (6, 16)


def test_compared_policies_have_their_own_radio_and_one_step_limit():
    plain, demanding = compare(["coast", Demanding], runs=1).summaries
    assert (plain.radio, demanding.radio) == ({}, {"neighbors": 2, "message_size": 3})
    assert plain.max_steps == demanding.max_steps == 67


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--env VFormationStorm", "did you mean 'VFormationStorm-v0'"),
        ("--env mine:spread", "subclass of vform_env.FlockTask"),
        ("--task VFormationStorm-v0", "choose a task with --env"),
        ("--model max_sped=3", "did you mean 'max_speed'"),
        ("--model max_speed", "must be name=value"),
        ("--message-loss 0.2", "pass message_size too"),
        ("--neighbors 0", "neighbors must be"),
        ("--per-bird", "one bird's policy of your own"),
    ],
)
def test_a_wrong_task_is_refused_by_name(vform, options, message):
    assert message in vform(f"evaluate --policy coast {options}").err
