"""Finding an agent by name or path. An evaluation asks once for every run, so this remembers."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from vform_env import files

from ..extra import require_rl
from .agent import Agent
from .weights import read_weights

SHIPPED = ("learned", "ppo")


def load_agent(source: files.PathLike, statistics: files.PathLike | None = None) -> Agent:
    """Load a shipped agent by name, a .npz or .zip file, or the weights in a training folder."""
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"weights must be {' or '.join(SHIPPED)}, or a path, got {source!r:.80}")
    shipped = Path(__file__).with_name("agents") / f"{source}.npz"
    path = shipped if source in SHIPPED else Path(source).expanduser()
    if path.is_dir():
        path /= files.WEIGHTS_NAME
    if path.suffix.lower() == ".zip":
        require_rl(f"loading {path}")
        from ..sb3.statistics import candidates

        given = candidates(path) if statistics is None else [Path(statistics).expanduser()]
        return _load(path, tuple(given), statistics is not None, *map(_identity, [path, *given]))
    if path.suffix.lower() != ".npz":
        raise ValueError(
            f"weights must be {', '.join(SHIPPED)}, a .npz or .zip file, or a training folder, "
            f"got {str(source)!r}"
        )
    if statistics is not None:
        raise ValueError(f"statistics go with a .zip model, and {path} holds its own")
    return _load(path, (), False, _identity(path))


@lru_cache(maxsize=8)
def _load(path: Path, statistics: tuple[Path, ...], insist: bool, *identities: Any) -> Agent:
    if path.suffix.lower() == ".npz":
        return read_weights(path)
    from ..sb3.model import read_model

    return read_model(path, statistics, insist)


def _identity(path: Path) -> Any:
    """What changes when a file does."""
    status = files.readable(path, 2**30).stat()
    return path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns
