"""The speed of `vform train`, beside plain Stable-Baselines3 on its `DummyVecEnv`."""

import tempfile

import gymnasium as gym

import vform_env  # noqa: F401

from .timing import timed

BIRDS, FLOCK_STEPS, EPOCHS = 7, 40_000, 3


def _plain(steps, **settings):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv

    flocks = DummyVecEnv([lambda: gym.make("VFormation-v0", num_birds=BIRDS)] * 32)
    model = PPO("MlpPolicy", flocks, n_steps=steps // 64, device="cpu", seed=0, **settings)
    return timed(model.learn, steps)[0] / model.num_timesteps


def _ours(steps, shared=True, **settings):
    """With its tests for the learning curve, but without its checkpoints."""
    from controllers.learning import train

    rows = BIRDS if shared else 1
    with tempfile.TemporaryDirectory() as out:
        record = train(
            out=out, birds=BIRDS, steps=steps * rows, shared=shared, epochs=EPOCHS, **settings
        )
    return record["seconds"] / record["steps"] * rows


def by_trainer():
    _ours(100), _ours(100, network="pooling"), _plain(4096)  # these compile and warm up
    tuned = _plain(2**16, n_epochs=EPOCHS, batch_size=512)
    seconds = {
        "SB3's PPO on `DummyVecEnv`, with its defaults": (_plain(2**14), 1),
        f"The same, with {EPOCHS} epochs and batches of 512": (tuned, 1),
        "`vform train --central`": (_ours(4 * FLOCK_STEPS, shared=False), 1),
        "`vform train`": (_ours(FLOCK_STEPS), BIRDS),
        "`vform train --network pooling`": (_ours(FLOCK_STEPS, network="pooling"), BIRDS),
    }
    lines = ["| Trainer | Flocks' steps a second | Decisions a second | Ratio |", "|---" * 4 + "|"]
    for name, (each, rows) in seconds.items():
        lines.append(
            f"| {name} | {1 / each:,.0f} | {rows / each:,.0f} | {rows * tuned / each:.2g} |"
        )
    return "\n".join(lines)
