"""Stable-Baselines3 models as agents: loading a model.zip, and exporting a model to NumPy."""

import json
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import torch
from gymnasium.spaces import Box
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.save_util import json_to_data, load_from_zip_file
from stable_baselines3.common.utils import ConstantSchedule

from vform_env import files
from vform_env.checks import Array
from vform_env.simulation.rules import MAX_BIRDS, rules_of

from ..inference.agent import Agent, Fit, describe
from ..inference.loading import load_agent
from ..inference.weights import write_weights
from .statistics import normalization_of, read_statistics, was_normalized
from .torch_policy import BirdFeatures, network_of

_MAX_UNPACKED_BYTES = 2**30
_NOTE = "vform_agent"  # an attribute of the models that `train` saves
_NEEDED = ("policy_class", "policy_kwargs", "observation_space", "action_space", "use_sde")
_CLUES = ("num_timesteps", "seed", "_last_obs", "_last_original_obs", _NOTE)


@dataclass(frozen=True)
class _TorchActor:
    policy: Any
    features: str

    def predict(self, observations: Array, state: Any, starts: Array | None) -> tuple[Array, Any]:
        if self.features == "bird":  # SB3 insists on the width that it was trained with
            with torch.no_grad():
                actions = self.policy._predict(torch.from_numpy(observations), deterministic=True)
            return actions.numpy().clip(-1, 1), None
        return self.policy.predict(observations, state, starts, deterministic=True)


def export(model: Any, path: files.PathLike, *, statistics: files.PathLike | None = None) -> Path:
    """Store a Stable-Baselines3 model's actor as a .npz file, which `Learned` runs without torch.

    Args:
        model: A PPO, A2C, SAC, TD3 or DDPG model with an `MlpPolicy`, or the path of its .zip.
            Its `VecNormalize` statistics go into the file.
        statistics: For a .zip, its statistics, if they do not lie beside it.
    """
    path = files.writable(path, [".npz"])
    if hasattr(model, "policy"):
        agent = _agent(model.policy, vars(model), "the model")
        agent = replace(agent, normalization=normalization_of(model.get_vec_normalize_env()))
        if model.get_env() is not None and agent.fit.model is None:
            with suppress(ValueError, AttributeError):  # SuperSuit's bridge hides the flock
                flock_model = describe(rules_of(model.get_env()).model)
                agent = replace(agent, fit=replace(agent.fit, model=flock_model))
    else:
        agent = load_agent(model, statistics)
    write_weights(path, in_numpy(agent))
    return path


def in_numpy(agent: Agent) -> Agent:
    """The same agent, with a `Network` for its actor."""
    if isinstance(agent.actor, _TorchActor):
        return replace(agent, actor=network_of(agent.actor.policy))
    return agent


def write_model(path: Path, model: Any, agent: Agent) -> None:
    """Save a model from `train` in Stable-Baselines3's format, with what `agent` knows of it."""
    setattr(model, _NOTE, {"fit": asdict(agent.fit), "record": agent.record})
    with files.atomic(path) as scratch:
        model.save(scratch)


def read_model(path: Path, statistics: Sequence[Path], insist: bool) -> Agent:
    """Load a model.zip, with one of `statistics` if it needs them or the caller `insist`s."""
    try:
        policy, data = _read_policy(path)
    except Exception as error:  # zipfile, pickle and torch each have errors of their own
        cause = f"it lacks {error}" if isinstance(error, KeyError) else f"{error!s:.300}"
        raise ValueError(f"cannot load {path} as a Stable-Baselines3 model: {cause}") from None
    agent = _agent(policy, data, str(path))
    size = policy.observation_space.shape[0]
    if insist or was_normalized(data, isinstance(policy, ActorCriticPolicy), statistics):
        return replace(agent, normalization=read_statistics(path, statistics, size))
    return agent


def _read_policy(path: Path) -> tuple[Any, dict[str, Any]]:
    with zipfile.ZipFile(path) as archive:
        size = sum(item.file_size for item in archive.infolist())
        if size > _MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to {size:,} bytes; the limit is {_MAX_UNPACKED_BYTES:,}")
        if "data" not in archive.namelist():
            raise KeyError("data")
        stored = json.loads(archive.read("data"))
    # Schedules and the like are pickled code, which other Python versions often cannot load.
    wanted = {name: stored[name] for name in (*_NEEDED, *_CLUES) if name in stored}
    data = json_to_data(json.dumps(wanted))
    _, parameters, _ = load_from_zip_file(path, load_data=False, device="cpu")
    kind, arguments = data["policy_class"], dict(data["policy_kwargs"])
    if issubclass(kind, ActorCriticPolicy):
        arguments |= {"use_sde": data["use_sde"], "ortho_init": False}
    with torch.random.fork_rng(devices=[]):  # the initial weights must not use up the caller's
        spaces = data["observation_space"], data["action_space"]
        policy = kind(*spaces, ConstantSchedule(0), **arguments)
    policy.load_state_dict(parameters["policy"])
    policy.set_training_mode(False)
    return policy, data


def _agent(policy: Any, data: dict[str, Any], name: str) -> Agent:
    extractor = getattr(policy, "actor", policy).features_extractor
    actor = _TorchActor(policy, "bird" if isinstance(extractor, BirdFeatures) else "none")
    note, steps = data.get(_NOTE), int(data.get("num_timesteps", 0))
    if note and note["record"]["steps"] == steps:
        return Agent(actor, Fit(**note["fit"]), note["record"])
    record = {"steps": steps, "seed": data.get("seed")}
    if note:  # it has been trained further since
        record |= {"init": note["record"], "teacher": note["record"].get("teacher")}
    fit = _fit(policy.observation_space, policy.action_space, name)
    return Agent(actor, replace(fit, fewest_birds=2) if actor.features == "bird" else fit, record)


def _fit(observations: Any, actions: Any, name: str) -> Fit:
    """Tell central from shared by the spaces."""
    if all(isinstance(space, Box) and len(space.shape) == 1 for space in (observations, actions)):
        (size,), (outputs,) = observations.shape, actions.shape
        if outputs == 2 and size % 4 == 1 and 1 <= size // 4 < MAX_BIRDS:
            return Fit(True, size // 4 + 1, MAX_BIRDS, size // 4, None)
        if size == 2 * outputs and size % 4 == 0 and size >= 8:
            return Fit(False, size // 4, size // 4, None, None)
    raise ValueError(
        f"{name} was not trained on a flock: its observations have shape {observations.shape} and "
        f"its actions {actions.shape}. A central policy has (4 birds,) and (2 birds,), and a "
        "shared one (1 + 4 neighbors,) and (2,)"
    )
