"""Stable-Baselines3's pickles. NumPy 1 reads those of NumPy 2 only with help."""

import pickle
from io import BytesIO
from typing import Any

import numpy as np

_NUMPY_1 = np.__version__.startswith("1.")


class _NewGenerator(np.random.Generator):
    """Stands for a space's generator, which no agent draws from, and for each of its parts."""

    def __init__(self, *_: Any) -> None:
        super().__init__(np.random.PCG64(0))

    def __setstate__(self, state: Any) -> None:
        """The stored state has another layout in each NumPy."""


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if _NUMPY_1 and module.startswith("numpy.random."):
            return _NewGenerator
        if _NUMPY_1 and module.startswith("numpy._core"):
            module = module.replace("_core", "core", 1)
        return super().find_class(module, name)


def unpickle(pickled: bytes) -> Any:
    """Like `pickle.loads`, whichever NumPy wrote the bytes."""
    return _Unpickler(BytesIO(pickled)).load()
