import json

import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.vec_env import VecNormalize

import vform_env
from controllers import Learned
from controllers.learning import FlockVecEnv, train


@pytest.fixture(scope="session")
def tiny_run(tmp_path_factory):
    """The folder of a very short PPO run, shared by three birds. Tests must not change it."""
    out = tmp_path_factory.mktemp("tiny")
    train("ppo", out=out, birds=3, steps=500, hidden=[8])
    return out


@pytest.fixture
def rewrite():
    """Copy one of our .npz files with some header fields or arrays changed. None drops an array."""

    def rewrite(source, target, header=(), arrays=()):
        with np.load(source) as stored:
            contents = dict(stored)
        text = json.dumps(json.loads(contents["header"].tobytes()) | dict(header))
        contents |= {"header": np.frombuffer(text.encode(), np.uint8)} | dict(arrays)
        np.savez(target, **{name: array for name, array in contents.items() if array is not None})
        return target

    return rewrite


def _trained(algo=PPO, *, shared=False, normalized=False, callback=None, policy=(), **arguments):
    env = FlockVecEnv(2, shared=shared, num_birds=3, seed=0)
    env = VecNormalize(env, clip_obs=1.5) if normalized else env
    if issubclass(algo, PPO):
        arguments |= {"n_steps": 4, "batch_size": 8, "n_epochs": 1}
    elif algo is not A2C:
        arguments["buffer_size"] = 100
    model = algo(
        "MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [8, 8], **dict(policy)}, **arguments
    )
    model.learn(16, callback)
    with torch.no_grad():  # a fresh policy's actions are all but zero
        for parameter in model.policy.parameters():
            parameter.normal_(0, 0.4, generator=torch.Generator().manual_seed(0))
    return model


def _flies_like(model, weights, shared, **arguments):
    env = vform_env.parallel_env(3)
    observations, _ = env.reset(seed=3)
    seen = np.array(list(observations.values())) if shared else env.state()
    if wrapper := model.get_vec_normalize_env():
        seen = wrapper.normalize_obs(seen)
    expected = model.predict(seen, deterministic=True)[0].ravel()
    actions, _ = Learned(env, weights=weights, **arguments).predict(env.state())
    np.testing.assert_allclose(actions, expected, atol=1e-4)


@pytest.fixture
def trained():
    """Train a user's tiny SB3 model on three birds."""
    return _trained


@pytest.fixture
def flies_like():
    """Assert that `Learned` with some weights acts as a model does in SB3."""
    return _flies_like
