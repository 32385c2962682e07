"""Scenarios and models, in the forms in which people hold them."""

import gymnasium as gym
import numpy as np
import pytest
import yaml
from gymnasium.envs.registration import EnvSpec
from omegaconf import OmegaConf

from vform_env import Displace, FlockModel, Noise, Wind
from vform_env.simulation.scenario import parse_scenario, scenario_text

CONFIG = """
num_birds: 5
model: {max_speed: 3, min_speed: 1e-3}
scenario:
  - wind
  - {name: noise, size: 2e-2}
  - displace: {birds: [0, 3], steps: 2}
"""
OBJECTS = {
    "num_birds": 5,
    "model": FlockModel(max_speed=3, min_speed=0.001),
    "scenario": [Wind(), Noise(size=0.02), Displace(birds=(0, 3), steps=2)],
}
GUST = """
from dataclasses import dataclass
from vform_env import Disturbance

@dataclass
class Gust(Disturbance):
    size: float = 1.0

    def apply(self, step, memory, rng):
        step.pushes[0, 1] += self.size
"""


def flight(env):
    size = env.action_space.shape
    return [env.reset(seed=3), *(env.step(np.full(size, 0.5)) for _ in range(4))]


@pytest.mark.parametrize("load", [yaml.safe_load, OmegaConf.create])
def test_a_configuration_file_gives_the_environment_that_the_objects_do(load):
    env, twin = gym.make("VFormation-v0", **load(CONFIG)), gym.make("VFormation-v0", **OBJECTS)
    assert env.unwrapped.rules == twin.unwrapped.rules
    np.testing.assert_equal(flight(env), flight(twin))


@pytest.mark.parametrize("arguments", [OBJECTS, OmegaConf.create(CONFIG), {"scenario": Wind()}])
def test_the_spec_round_trips_through_json(arguments):
    env = gym.make("VFormation-v0", **arguments)
    np.testing.assert_equal(flight(gym.make(EnvSpec.from_json(env.spec.to_json()))), flight(env))


def test_a_scenarios_text_reads_back_as_the_same_disturbances():
    assert parse_scenario(scenario_text(OBJECTS["scenario"])) == tuple(OBJECTS["scenario"])


def test_a_second_disturbance_adds_to_the_first_and_leaves_it_alone():
    windy = gym.make("VFormation-v0", scenario="wind")
    both = gym.make("VFormation-v0", scenario=["wind", "noise:size=0.02"])
    errors = flight(both)[-1][0] - flight(windy)[-1][0]
    assert (both.unwrapped.positions == windy.unwrapped.positions).all()
    assert 0.01 < errors.std() < 0.05


def test_a_users_disturbance_is_named_by_module_and_class(folder):
    (folder / "gusts.py").write_text(GUST)
    calm, gusty = gym.make("VFormation-v0"), gym.make("VFormation-v0", scenario="gusts:Gust:size=2")
    flight(calm), flight(gusty)
    moved = gusty.unwrapped.positions - calm.unwrapped.positions
    np.testing.assert_allclose(moved, [[0, 8]] + [[0, 0]] * 6, atol=1e-12)
    again = gym.make(EnvSpec.from_json(gusty.spec.to_json()))
    np.testing.assert_equal(flight(again), flight(gusty))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"model": {"max_sped": 3}}, "did you mean 'max_speed'"),
        ({"model": {"max_speed": "fast"}}, "max_speed must be"),
        ({"model": {"max_speed": 1}}, "random starts fly at 0.353 to 1.061"),
        ({"scenario": [{"name": "wind", "sise": 1}]}, "did you mean 'size'"),
        ({"scenario": ["wind", 3]}, "scenario must be a disturbance"),
        ({"scenario": ["wind"] * 33}, "at most 32"),
    ],
)
def test_a_bad_setting_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make("VFormation-v0", **arguments)
