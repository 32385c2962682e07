"""The `VecNormalize` statistics that go with a Stable-Baselines3 model."""

import pickle
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from vform_env.checks import Array

from ..inference.network import Normalization


def candidates(model: Path) -> list[Path]:
    """The files beside a model that may hold its statistics: those named after it, or else all."""
    folders = (model.parent, model.with_suffix(""))  # RL Zoo uses the second
    pickles = sorted(path for folder in folders for path in folder.glob("*.pkl") if path.is_file())
    found = [path for path in pickles if "norm" in path.stem.lower() or path.stem == model.stem]
    # CheckpointCallback writes rl_model_100_steps.zip and rl_model_vecnormalize_100_steps.pkl.
    named = [path for path in found if _bare(path.stem) == _bare(model.stem)]
    return named or [path for path in found if not _bare(path.stem)] or found


def was_normalized(data: dict[str, Any], on_policy: bool, paths: Sequence[Path]) -> bool:
    """Whether a saved model saw normalised observations. Its `data` does not say, but holds clues.

    Under VecNormalize a model keeps its last observation and an original one. An off-policy model
    keeps both in any case, so there the last one must itself look normalised.
    """
    last, original = data.get("_last_obs"), data.get("_last_original_obs")
    if original is None and last is None and not data.get("num_timesteps"):
        return bool(paths)  # it never ran `learn`, which leaves the clues
    if original is None or last is None:
        return original is not None and (on_policy or bool(paths))
    if on_policy or not _could_be_raw(last):
        return not np.array_equal(last, original)
    for path in paths:
        with suppress(ValueError):
            normalization = read_statistics(path, [path], last.shape[1])
            if normalization and np.allclose(normalization(original), last, atol=0.05):
                return True
    return False


def read_statistics(model: Path, paths: Sequence[Path], size: int) -> Normalization | None:
    """Load the one file in `paths`. None means that it normalises only rewards."""
    if len(paths) != 1:
        found = f"there are several: {', '.join(map(str, paths))}" if paths else "there are none"
        raise ValueError(
            f"{model} was trained with VecNormalize, so it needs its statistics beside it, but "
            f"{found}. Save them with env.save({str(model.with_suffix('.pkl'))!r})"
        )
    try:
        with paths[0].open("rb") as file:
            normalization = normalization_of(pickle.load(file))
    except Exception as error:  # unpickling can raise anything
        raise ValueError(f"{paths[0]} is damaged, or not from VecNormalize: {error}") from None
    if normalization and normalization.mean.shape != (size,):
        raise ValueError(
            f"{paths[0]} is for observations of shape {normalization.mean.shape}, but {model} "
            f"takes ({size},)"
        )
    return normalization


def normalization_of(wrapper: Any) -> Normalization | None:
    """What a `VecNormalize`, if there is one, does to observations."""
    if wrapper is None or not vars(wrapper)["norm_obs"]:
        return None
    deviation = np.sqrt(wrapper.obs_rms.var + wrapper.epsilon)
    return Normalization(np.array(wrapper.obs_rms.mean), deviation, float(wrapper.clip_obs))


def _could_be_raw(observations: Array) -> bool:
    """A flock's observation is centred. A bird's has a speed, and then the nearest bird first."""
    rows, size = observations.shape
    if size % 4 == 0:
        flocks = observations.reshape(rows, -1, 4)
        return np.allclose(
            flocks.sum(axis=1)[:, [0, 1, 3]], 0, atol=1e-4 * abs(flocks).sum() / rows
        )
    others = observations[:, 1:].reshape(rows, -1, 4)
    distances = np.hypot(others[..., 0], others[..., 1])
    in_order = (distances[:, 1:] >= 0.999 * distances[:, :-1]) | ~others[:, 1:].any(axis=2)
    return bool(in_order.all() and (observations[:, 0] >= 0).all())


def _bare(stem: str) -> str:
    letters = "".join(filter(str.isalnum, stem.lower()))
    return letters.replace("vecnormalize", "").replace("vecnorm", "")
