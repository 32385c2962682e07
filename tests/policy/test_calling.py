"""Users' policies, however they are written, are asked in the way that they expect."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from controllers import Coast, PerBird
from vform_env.evaluation import PolicyError, record
from vform_env.policy.runner import Runner

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def env():
    return gym.make("VFormation-v0", max_episode_steps=2)


def told(state, start, deterministic):
    return [state or 0, np.all(start), deterministic, 0.0], (state or 0) + 1


@pytest.mark.parametrize(
    "predict",
    [
        lambda obs, state=None, episode_start=None, deterministic=False: told(
            state, episode_start, deterministic
        ),
        lambda obs, hidden=None, starts=None, det=False: told(hidden, starts, det),
        lambda obs, a=None, b=None, c=False: told(a, b, c),
        lambda obs, a, b, c: told(a, b, c),
        lambda obs, state, episode_start, deterministic, /: told(
            state, episode_start, deterministic
        ),
        lambda obs, deterministic=False, hidden=None, dones=None: told(
            hidden, dones, deterministic
        ),
        lambda obs, state=None, mask=None, deterministic=False: told(state, mask, deterministic),
        lambda obs, *, carry=None, first=None, greedy=False: told(carry, first, greedy),
        lambda obs, *rest: told(*rest),
        lambda *all: told(*all[1:]),
        lambda obs, h=None, **more: told(h, more["episode_start"], more["deterministic"]),
        partial(lambda gain, obs, a=None, b=None, c=False: told(a, b, c), 2),
    ],
)
def test_predict_gets_its_arguments_whatever_it_calls_them(predict):
    runner = Runner(predict, (2, 2), "mine", 0)
    assert [runner.act(np.ones(8)).tolist() for _ in range(2)] == [[0, 1, 1, 0], [1, 0, 1, 0]]


@pytest.mark.parametrize(
    "predict",
    [
        lambda obs, gain=0.5: np.full(4, gain),
        lambda obs, rng=None: np.full(4, 0.5 * (rng is None)),
        lambda obs, start=0.5: np.full(4, start),
        lambda obs, h=0.5: np.full(4, h),
        lambda obs, state=None, masks=None: (np.full(4, 0.5 * (masks is None)), 1),
        lambda obs, a=None, b=None, explore=False: (np.full(4, 0.5 + explore), 1),
        lambda obs, gain=0.5, limit=None, verbose=False: np.full(4, gain * (limit is None)),
        lambda obs, gain=0.5, limit=None, flip=False: np.full(4, gain + flip),
    ],
)
def test_a_setting_is_not_taken_for_one_of_predicts_arguments(predict):
    runner = Runner(predict, (2, 2), "mine", 0)
    assert [runner.act(np.ones(8))[0] for _ in range(2)] == [0.5, 0.5]


def test_a_state_that_may_be_lost_gets_a_warning():
    runner = Runner(lambda obs, count=0: (np.zeros(4), count + 1), (2, 2), "mine", 0)
    with pytest.warns(UserWarning, match="does not get back: 'count'"):
        runner.act(np.ones(8))


def typed(environment: np.ndarray):
    return environment[:14] * 0 + 0.25


@pytest.mark.parametrize(
    "function",
    [
        lambda env_obs: env_obs[:14] * 0 + 0.25,
        lambda envState: envState[:14] * 0 + 0.25,
        lambda obs, seed=0: obs[:14] * 0 + 0.25,
        lambda flock, seed=0: flock[:14] * 0 + 0.25,
        lambda flock, seed=0: np.full(14, 0.25),
        lambda observation, seed: np.full(14, 0.25 * (seed == 7)),
        typed,
        lambda env: lambda obs: np.full(14, 0.25),
        lambda flock, seed: lambda obs: np.full(14, 0.25 * (seed == 7)),
        lambda seed: lambda obs: np.full(14, 0.25 * (seed == 7)),
        lambda: lambda obs: np.full(14, 0.25),
    ],
)
def test_a_function_of_the_observation_is_told_from_a_factory(env, function):
    assert (record(env, function, seed=7).actions == 0.25).all()


def test_a_function_that_fails_as_a_factory_and_as_a_policy_reports_both(env):
    with pytest.raises(PolicyError, match=r"given an observation, .*given the environment, Attr"):
        record(env, lambda flock, seed=0: Coast(flock.missing), seed=0)


def test_a_torch_module_flies_in_evaluation_mode_and_is_left_as_it_was(env):
    import torch
    from torch import nn

    class Mine(nn.Module):
        def __init__(self, width=4):
            super().__init__()
            self.layers = nn.Sequential(nn.Linear(28, width), nn.Linear(width, 14))

        def forward(self, x):
            return self.layers(x)

    observation = torch.tensor(env.reset(seed=0)[0])[None]
    batches_only = nn.Sequential(nn.Linear(28, 14), nn.BatchNorm1d(14), nn.Dropout())
    for module in (Mine(), Mine().double(), batches_only):
        actions = record(env, module, seed=0).actions[0]
        assert module.training
        expected = module.float().eval()(observation).detach().numpy()
        assert actions.ravel() == pytest.approx(expected[0], abs=1e-5)
    assert record(env, Mine, seed=0).actions.any()
    assert record(env, PerBird(env, nn.Linear(25, 2)), seed=0).actions.any()


def test_tensors_that_require_grad_are_actions(env):
    import torch

    gain = torch.tensor(0.25, requires_grad=True)
    for policy in (
        lambda obs: gain * torch.ones(14),
        lambda obs: ((gain * torch.ones(14)).bfloat16(), None),
        lambda obs: [gain] * 14,
        PerBird(env, lambda obs: (gain, gain)),
    ):
        assert (record(env, policy, seed=0).actions == 0.25).all()
