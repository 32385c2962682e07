"""TensorBoard logs of a training run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from torch.utils.tensorboard import SummaryWriter


class Logs:
    """Goes on after `steps` steps: what an interrupted run logged beyond them is hidden."""

    def __init__(self, folder: Path, birds: Sequence[int], steps: int) -> None:
        self._folder, self._birds = folder, birds
        self._logged = steps if steps else -1
        self._writer: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._writer:
            self._writer.close()

    def write(self, steps: int, figures: dict[str, float], curve: list[dict[str, Any]]) -> None:
        """Log a round's figures, and the points of the learning curve that are new."""
        # Not before: a run that fails in its first round leaves nothing behind.
        self._writer = self._writer or SummaryWriter(
            str(self._folder), purge_step=self._logged + 1, flush_secs=5
        )
        for point in curve:
            if point["steps"] > self._logged:
                for name in point.keys() - {"steps"}:
                    for birds, value in zip(self._birds, point[name], strict=True):
                        self._writer.add_scalar(f"{name}/{birds}_birds", value, point["steps"])
        for name, value in figures.items():
            self._writer.add_scalar(name, value, steps)
        self._logged = steps
