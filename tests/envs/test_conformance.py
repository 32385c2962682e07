"""The libraries' own checks, with their warnings as errors."""

import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as zoo

import vform_env

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("arguments", [{}, {"num_birds": 2}, {"scenario": "noise"}])
def test_gymnasium_accepts_the_environment(arguments):
    check_env(gym.make("VFormation-v0", **arguments).unwrapped, skip_render_check=True)


def test_stable_baselines_accepts_the_environment():
    from stable_baselines3.common import env_checker

    env_checker.check_env(gym.make("VFormation-v0"))


@pytest.mark.parametrize("arguments", [{}, {"neighbors": 2}, {"scenario": "remove"}])
def test_pettingzoo_accepts_both_forms(arguments):
    if "scenario" in arguments:  # the last observation of a bird that has left
        warnings.filterwarnings("ignore", "Observation numpy array is all zeros")
    zoo.api_test(vform_env.env(**arguments), num_cycles=70)
    zoo.parallel_api_test(vform_env.parallel_env(**arguments), num_cycles=70)
    zoo.seed_test(lambda: vform_env.env(**arguments), num_cycles=20)
    zoo.parallel_seed_test(lambda: vform_env.parallel_env(**arguments), num_cycles=20)


def test_pettingzoo_accepts_the_state_and_the_step_limit():
    zoo.state_test(vform_env.env(), vform_env.parallel_env())
    zoo.max_cycles_test(vform_env)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="the registry came in 1.27")
def test_pettingzoos_registry_makes_both_forms():
    assert pettingzoo.make("parallel", "VFormation-v0", num_birds=3).max_num_agents == 3
    assert isinstance(pettingzoo.make("aec", "VFormation-v0"), pettingzoo.AECEnv)


def test_supersuits_wrappers_work():
    with warnings.catch_warnings(action="ignore"):
        import supersuit

    env = supersuit.frame_stack_v1(supersuit.clip_reward_v0(vform_env.parallel_env(3)), 2)
    env.reset(seed=0)
    observations, rewards, *_ = env.step({agent: np.zeros(2, np.float32) for agent in env.agents})
    assert observations["bird_0"].shape == (18,) and rewards["bird_0"] == -1


SUBPROCESSES = """
import numpy as np, vform_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv
from controllers import DAMPC

if __name__ == "__main__":
    for method in ("fork", "forkserver", "spawn"):
        how = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": method}}
        env = make_vec_env("VFormation-v0", 1, 0, **how)
        print(env.step(DAMPC(env, 0).predict(env.reset())[0])[1])
        env.close()
"""


def test_worker_processes_know_the_id_under_every_start_method(tmp_path):
    (tmp_path / "script.py").write_text(SUBPROCESSES)
    rewards = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path).splitlines()
    assert len(rewards) == 3 and len(set(rewards)) == 1


def test_stepping_loads_nothing_heavy_says_nothing_and_writes_nothing(tmp_path):
    code = """
import sys, gymnasium as gym
env = gym.make("vform_env:VFormation-v0")
from controllers import DAMPC
env.step(DAMPC(env).predict(env.reset()[0])[0])
sys.exit(sorted({"pygame", "torch", "matplotlib"} & set(sys.modules)) or None)
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert not list(tmp_path.iterdir())
