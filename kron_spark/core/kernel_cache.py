"""Numba's cache of compiled kernels, made so that it never fails a run.

Numba raises an error if its cache cannot be written or read, and runs whatever machine code it
finds there. Here a kernel that cannot be stored is only used, and one that cannot be loaded, or
does not match its checksum, is compiled again. Numba has no setting for that, so these classes
extend its own.
"""

import logging
import pickle
import zlib
from collections.abc import Callable
from typing import Any

from numba.core import serialize
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

log = logging.getLogger("kron_spark")


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache of one kernel, which stores nothing if Numba finds no folder for it."""
    try:
        return _KernelCache(function)
    except Exception as problem:
        log.debug("%s has no cache: %r", function.__name__, problem)
        return NullCache()


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """A cache whose errors are misses. Unpickling a damaged file can raise any exception."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # The files get another name, since Numba's own class cannot read them.
        name = f"{self._impl.filename_base}.checked"
        self._cache_file = _CheckedFiles(
            self.cache_path, name, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception as problem:
            log.debug("a kernel in %s cannot be loaded: %r", self.cache_path, problem)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as problem:
            log.debug("a kernel cannot be stored in %s: %r", self.cache_path, problem)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index and data files. Each data file has a checksum, and says what it holds.

    Numba writes the index first. If the disk is then full, the index names a data file that was
    left by an earlier version of the kernel, or by another signature.
    """

    def save(self, key: Any, data: Any) -> None:
        try:
            self._load_index()
        except Exception:
            self.flush()  # An empty index replaces the damaged one.
        code = serialize.dumps(data)
        super().save(key, (self._label(key), zlib.crc32(code), code))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        if stored is None:
            return None
        label, checksum, code = stored
        if label != self._label(key) or checksum != zlib.crc32(code):
            return None
        return pickle.loads(code)

    def _label(self, key: Any) -> tuple[Any, ...]:
        """The label of a data file: Numba's version, the source's stamp and the kernel's key."""
        return self._version, self._source_stamp, key
