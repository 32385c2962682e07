"""Finding an agent by name or path. An evaluation asks once for every run, so this remembers."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from vform_env.interface import files
from vform_env.interface.environments import SUITE
from vform_env.interface.observations import Rules

from .extra import require_rl
from .inference.agent import Agent
from .inference.weights import read_weights

FIRST_AGENTS: dict[Any, str] = {"learned": "learned-0.1", "ppo": "ppo-0.1"}
"""The agents that these names had in release 0.1.0."""
SHIPPED = ("learned", "ppo", "local", *FIRST_AGENTS.values())
_FOLDER = Path(__file__).with_name("inference") / "agents"
_MAX_BYTES = 2**30

Statistics = files.PathLike | Literal[False] | None
"""A `VecNormalize` file, False for none, or None to find the model's own."""


def load_agent(source: Any, statistics: Statistics = None) -> Agent:
    """Load a shipped agent by name, a .npz or .zip file, a training folder, or an SB3 model."""
    if not (statistics is None or statistics is False or isinstance(statistics, str | os.PathLike)):
        raise ValueError(f"statistics must be a path, or False for none, got {statistics!r:.80}")
    given = statistics if statistics is None or statistics is False else Path(statistics)
    given = given and files.readable(given, _MAX_BYTES)
    if isinstance(source, Agent):
        return source
    if not isinstance(source, str | os.PathLike):
        if not hasattr(getattr(source, "__self__", source), "observation_space"):
            raise ValueError(
                f"weights must be {', '.join(SHIPPED)}, a path, or a Stable-Baselines3 model, "
                f"got {source!r:.80}"
            )
        from .sb3.model import agent_of

        return agent_of(source, given)
    path = _FOLDER / f"{source}.npz" if source in SHIPPED else Path(source).expanduser()
    if path.is_dir():
        path /= files.WEIGHTS_NAME
    if path.suffix.lower() == ".zip":
        require_rl(f"loading {path}")
        from .sb3.statistics import candidates

        beside = tuple(candidates(path)) if given is None else ()
        read = [path, *beside, *([given] if given else [])]
        return _load(path, given, beside, *map(_identity, read))
    if path.suffix.lower() != ".npz":
        raise ValueError(
            f"weights must be {', '.join(SHIPPED)}, a .npz or .zip file, or a training folder, "
            f"got {str(source)!r}"
        )
    if given is not None:
        raise ValueError(f"statistics go with a .zip model, and {path} holds its own")
    return _load(path, None, (), _identity(path))


def shipped_agent(name: str, rules: Rules) -> Agent:
    """The agent that a name stands for here: the first of the specialists that fits, if any."""
    for path in (_FOLDER / f"{each}.npz" for each in _specialists(name, rules)):
        if path.exists():
            agent = load_agent(path)
            with suppress(ValueError):
                agent.fit.check(rules, name, any_size=agent.fit.covers(rules))
                if agent.fit.neighbors in (None, rules.neighbors):
                    return agent
    return load_agent(name)


def _specialists(name: str, rules: Rules) -> Iterator[str]:
    if name not in FIRST_AGENTS:
        return
    if rules.task.id in SUITE:
        yield f"{name}-{rules.task.id.removeprefix('VFormation').removesuffix('-v0').lower()}"
    # The general agents count all birds to find their rank, so they need to sense them all.
    if rules.observed_neighbors < rules.num_birds - 1 or math.isfinite(rules.sensing_range):
        yield from ["local"] * (name == "learned")
        yield FIRST_AGENTS[name]


@lru_cache(maxsize=8)
def _load(path: Path, given: Any, beside: tuple[Path, ...], *identities: Any) -> Agent:
    if path.suffix.lower() == ".npz":
        return read_weights(path)
    from .sb3.model import read_model

    return read_model(path, given, beside)


def _identity(path: Path) -> Any:
    """What changes when a file does."""
    status = files.readable(path, _MAX_BYTES).stat()
    return path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns
