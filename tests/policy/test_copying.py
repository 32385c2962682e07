"""A ready-made policy is copied for each run, and what it holds of the world is left alone."""

import gc
import multiprocessing
import sqlite3
import threading

import gymnasium as gym
import numpy as np
import pytest

from vform_env.evaluation import attack, evaluate, read_runs, record
from vform_env.policy.copying import fresh_copy


class Holding:
    def __init__(self, resource):
        self.deep, self.steps = {"held": [resource]}, []

    def predict(self, observation):
        self.steps.append(None)
        return np.full(14, len(self.steps) / 4)


class ReplayBuffer(list):
    pass


class Handle:
    def __del__(self):
        pass


RESOURCES = {
    "environment": lambda: gym.make("CartPole-v1"),
    "vector environment": lambda: gym.make_vec("CartPole-v1", 2),
    "buffer": ReplayBuffer,
    "pipe": lambda: multiprocessing.Pipe()[0],
    "lock": threading.Lock,
    "database": lambda: sqlite3.connect(":memory:"),
    "generator": lambda: (n for n in range(3)),
    "finaliser": Handle,
}


@pytest.mark.parametrize("make", RESOURCES.values(), ids=RESOURCES)
def test_a_resource_is_shared_and_the_state_beside_it_is_not(make):
    policy = Holding(make())
    assert fresh_copy(policy).deep["held"][0] is policy.deep["held"][0]
    env = gym.make("VFormation-v0", max_episode_steps=1)
    assert [record(env, policy.predict, seed=0).actions.max() for _ in range(2)] == [0.25, 0.25]


def test_pipes_and_files_still_work_after_a_run(tmp_path):
    near, far = multiprocessing.Pipe()
    with (tmp_path / "log").open("w") as log:
        record(gym.make("VFormation-v0", max_episode_steps=1), Holding((near, far, log)), seed=0)
        gc.collect()
        near.send("alive")
        assert far.recv() == "alive" and log.write("alive") == 5


def test_a_defenders_pipe_outlives_the_copies_of_the_games_spec():
    near, far = multiprocessing.Pipe()
    env = gym.make("VFormationAttack-v0", defender=Holding(near), attack_steps=1)
    attack(env, lambda observation: np.zeros(14), runs=1)
    del env
    gc.collect()
    near.send("alive")
    assert far.recv() == "alive"


def test_a_pipe_is_not_sent_to_other_processes():
    with pytest.raises(ValueError, match="it holds a pipe"):
        evaluate(Holding(multiprocessing.Pipe()), runs=4, workers=2)


def test_a_model_learns_on_in_its_subprocesses_after_an_evaluation(tmp_path):
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    forked = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "fork"}}
    env = make_vec_env("VFormation-v0", 1, **forked)
    model = PPO("MlpPolicy", env, n_steps=4, batch_size=4, n_epochs=1)
    try:
        for number, policy in enumerate([model, model.predict, Holding(model)]):
            evaluate(policy, runs=1, out=tmp_path / f"{number}.jsonl")
            gc.collect()
            assert len(list(read_runs(tmp_path / f"{number}.jsonl"))) == 1
        assert model.learn(4).num_timesteps == 4
    finally:
        env.close()
