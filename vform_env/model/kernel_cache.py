"""numba's disk cache, in which a damaged file counts as a missing one."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core import caching, serialize


class _CheckedFiles(caching.IndexDataCacheFile):
    """Data is stored with a checksum, since damaged machine code would crash or miscalculate.

    It is stored with its key too: processes that compile at once can take the same file name.
    """

    def save(self, key: Any, data: Any) -> None:
        payload = serialize.dumps((key, data))
        with suppress(OSError):  # a full disk, say: the kernel runs all the same
            super().save(key, (hashlib.sha256(payload).digest(), payload))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # unpickling damaged bytes can raise anything
            checksum, payload = super().load(key)
            if checksum == hashlib.sha256(payload).digest():
                stored_key, data = pickle.loads(payload)
                return data if stored_key == key else None
        return None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            index = super()._load_index()
            if all(name.isprintable() and name.endswith(".nbc") for name in index.values()):
                return index
        return {}


class KernelCache(caching.FunctionCache):
    """The cache of one function. Making it raises RuntimeError if no folder is writable."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def holds(self, signature: Any, context: Any) -> bool:
        """Whether the index lists code for these argument types and this CPU."""
        return self._index_key(signature, context.codegen()) in self._cache_file._load_index()
