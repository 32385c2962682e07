import sys
from importlib import invalidate_caches

import gymnasium as gym
import pytest

from controllers import LocalPolicy, PolicyWrapper
from vform_env import plugins
from vform_env.evaluation import Trajectory, read_runs, record
from vform_env.policy.spec import PolicySpec

OWN_CONTROLLERS = "class Mine:\n    def predict(self, obs):\n        return [0.0] * 14\n"


@pytest.mark.parametrize(
    "text", ["mine:Still", "mine:Terse", "mine:still", "mine:make", "mine:ready", "mine.py:Still"]
)
def test_a_users_policy_loads_from_the_current_folder(vform, text):
    result = vform(f"evaluate --policy {text} --runs 1 --max-steps 3 --json").json
    assert (result["policy"], result["mean_effort"]) == (text, 0)


def test_a_users_controllers_file_and_ours_both_work(vform, folder):
    (folder / "controllers.py").write_text(OWN_CONTROLLERS)
    result = vform("compare slots controllers:Mine --runs 2 --json").json
    assert [summary["successes"] for summary in result["summaries"]] == [2, 0]


def test_another_package_can_add_a_name_and_a_kind_of_file(vform, folder, monkeypatch, request):
    (folder / "extra-1.dist-info").mkdir()
    (folder / "extra-1.dist-info/METADATA").write_text("Name: extra\nVersion: 1\n")
    (folder / "extra-1.dist-info/entry_points.txt").write_text(
        "[vform.policies]\nextra = extra:Mine\n[vform.policy_files]\ngain = extra:load\n"
    )
    loader = "def load(env, seed, path):\n    return lambda obs: [float(path.read_text())] * 14\n"
    (folder / "extra.py").write_text(OWN_CONTROLLERS + loader)
    (folder / "agent.gain").write_text("0.1")
    monkeypatch.setattr(sys, "path", [*sys.path, str(folder)])
    invalidate_caches()
    plugins.installed.cache_clear()
    request.addfinalizer(plugins.installed.cache_clear)

    line = "compare extra agent.gain --runs 1 --max-steps 2 --out r.jsonl --json"
    assert [each["mean_effort"] > 0 for each in vform(line).json["summaries"]] == [False, True]
    (folder / "agent.gain").write_text("0.2")
    assert "the fingerprint of the policy's file" in vform(line).err


def test_settings_are_typed_and_part_of_the_label():
    spec = PolicySpec.of(
        "DAMPC: warm-start=False, preset=paper,cohesion=0.5,particles=none,threads=2"
    )
    assert spec.label == "dampc:cohesion=0.5,particles=None,preset=paper,threads=2,warm_start=false"
    assert PolicySpec.of(spec.label) == spec
    assert [type(value) for value in spec.settings.values()] == [bool, str, float, type(None), int]


def test_a_shared_setting_reaches_the_policies_that_have_it(vform):
    result = vform("compare slots mine:Shaky mine:Shaky:noise=1 --set noise=0 --runs 1 --json").json
    labels = [summary["policy"] for summary in result["summaries"]]
    assert labels == ["slots", "mine:Shaky:noise=0", "mine:Shaky:noise=1"]


@pytest.mark.filterwarnings("ignore:.*cannot be told which birds")
@pytest.mark.parametrize("other", ["coast", "mine:still"])
def test_a_mixed_flock_gives_the_named_birds_to_the_other_policy(folder, other):
    spec = PolicySpec("random", mix=((0, 3), PolicySpec.of(other)))
    actions = record(gym.make("VFormation-v0"), spec, seed=0).actions
    assert [bird for bird in range(7) if not actions[:, bird].any()] == [0, 3]


def test_a_built_policy_still_sees_the_environment_that_it_was_built_on():
    class Peeking:
        def __init__(self, env):
            self.env = env

        def predict(self, observation):
            return self.env.unwrapped.velocities / 100

    env = gym.make("VFormation-v0", max_episode_steps=3)
    run = record(env, Peeking(env), seed=0)
    assert run.actions == pytest.approx(run.velocities[:-1] / 100)


def test_a_users_cost_function_or_model_is_the_task(vform):
    vform("evaluate --policy coast --runs 1 --task mine:spread --goal-cost 50 --out a.jsonl")
    vform("evaluate --policy slots --runs 1 --task mine:wide --out b.jsonl")
    (spread,), (wide,) = read_runs("a.jsonl"), read_runs("b.jsonl")
    assert (spread.cost_function, spread.success, spread.steps) == ("spread", True, 1)
    assert (wide.model, wide.success) == ({"wing": 2.0}, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("dampk", "did you mean 'dampc'?); known: ampc, "),
        ("absent:Policy", "No module named 'absent'"),
        ("absent.py:Policy", "there is no file"),
        ("mine:Stil", "has no attribute 'Stil'; it has: "),
        ("mine:", "expected module:attribute"),
        ("mine:wide", "which is not a policy"),
        ("broken:Policy", "ZeroDivisionError: division by zero ("),
        ("slots --preset paper", "unknown setting of slots 'preset'"),
        ("mine:Shaky --set nois=1", "did you mean 'noise'?"),
        ("mine:Shaky --set noise", "must be name=value"),
        ("dampc --preset fast", "known: tuned, paper"),
    ],
)
def test_a_wrong_policy_gets_a_message_with_the_cause(vform, folder, options, message):
    (folder / "broken.py").write_text("1 / 0")
    printed = vform(f"evaluate --policy {options}")
    assert printed.status == 1
    assert message in printed.err


def test_a_python_file_with_no_attribute_is_told_to_name_one(vform):
    assert "did you mean mine.py:NAME" in vform("evaluate --policy mine.py").err


ACTORS = """
import numpy as np

def actor(obs, gain=0.1):
    return gain * np.tanh(obs[3:5] - [obs[0], 0]) * (len(obs) == 13)

class Actor:
    def __init__(self, gain=0.1):
        self.gain = gain

    def predict(self, obs):
        return actor(obs, self.gain)

def batch(rows, gain=0.1):
    return np.array([actor(row, gain) for row in rows[:, :]])

def make(env, gain=0.1):
    return Actor(gain)
"""


def test_per_bird_flies_the_same_in_every_command(vform, folder):
    (folder / "birds.py").write_text(ACTORS)
    common = "--per-bird --set gain=0.2 --neighbors 3 --max-steps 3 --json"
    alone = vform(f"evaluate --policy birds:actor --runs 1 {common}").json
    assert alone["policy"] == "birds:actor:gain=0.2+per-bird"
    assert alone["local"] and alone["mean_effort"] > 0
    others = "birds:Actor birds:batch:batched=true birds:batch birds:make coast"
    summaries = vform(f"compare {others} --runs 1 {common}").json["summaries"]
    assert [each["mean_effort"] for each in summaries] == [alone["mean_effort"]] * 4 + [0]
    vform(f"run --policy birds:actor --seed 0 --no-render --save all.npz {common}")
    vform("run --policy coast --mix 2=birds:actor:gain=0.2+per-bird --seed 0 --no-render "
          "--neighbors 3 --max-steps 3 --save one.npz")  # fmt: skip
    whole, mixed = (Trajectory.load(name).actions[0] for name in ("all.npz", "one.npz"))
    assert (mixed[2] == whole[2]).all() and mixed.any(axis=1).tolist().count(True) == 1


def test_the_switches_are_part_of_the_label():
    spec = PolicySpec.of("mine:actor:gain=1e+3+Per-Bird+shield")
    assert (spec.settings, spec.per_bird, spec.shield) == ({"gain": 1000.0}, True, True)
    assert PolicySpec.of(spec.label) == spec


def test_a_policy_says_which_environment_it_wants_and_whether_it_is_local():
    class Wanting(LocalPolicy):
        @classmethod
        def environment_defaults(cls, num_birds, settings):
            return {"neighbors": 2, "max_steps": 2 * num_birds}

    env, wanted = gym.make("VFormation-v0"), {"neighbors": 2, "max_steps": 18}
    alone, mixed = PolicySpec(Wanting), PolicySpec("coast", mix=((0,), PolicySpec(Wanting)))
    for spec in (alone, mixed, PolicySpec(PolicyWrapper(Wanting(env)))):
        assert spec.environment_defaults(9) == wanted
    assert (alone.is_local(env), mixed.is_local(env)) == (True, False)


def test_a_policy_may_call_python_from_numba_under_the_command_line(vform, folder):
    (folder / "lifted.py").write_text(
        "import numba\n"
        "@numba.njit\n"
        "def gain():\n"
        "    with numba.objmode(value='float64'):\n"
        "        value = float('0.5')\n"
        "    return value\n"
        "def act(obs):\n"
        "    return [gain()] * 14\n"
    )
    assert vform("evaluate --policy lifted:act --runs 1 --max-steps 1 --json").json["mean_effort"]
