"""The decorator that turns a function into a compiled kernel, and the array types kernels take.

Two rules hold in every kernel. Hashing is done in `uint64`, because Numba lets the compiler
assume that signed sums do not overflow, and adds a signed to an unsigned integer as floats. And
there is no `fastmath`, because a graph must not depend on the processor.
"""

import inspect
import logging
import sys
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from kron_spark.core.kernel_cache import cache_for

Ints = NDArray[np.int64]
Words = NDArray[np.uint64]
Floats = NDArray[np.float64]
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """The function compiled by Numba on first use, without the GIL, and cached if possible."""
    function.__qualname__ += f"_{_stamp_of_imports(function.__module__):08x}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = cache_for(function)  # What `cache=True` does, but with our own class.
    return cast(Function, compiled)


@cache
def _stamp_of_imports(module: str) -> int:
    """A digest of the other modules whose kernels this one calls.

    Numba renews a cached kernel only when the kernel's own file changes. With this digest in the
    kernel's name, an upgrade cannot leave an outdated helper compiled into the kernel.
    """
    members = vars(sys.modules[module]).values()
    origins = {member.__module__ for member in members if numba.extending.is_jitted(member)}
    stamp = 0
    for origin in sorted(origins - {module}):
        source = inspect.getsource(sys.modules[origin])
        stamp = zlib.crc32(source.encode(), stamp ^ _stamp_of_imports(origin))
    return stamp


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Logs the first compilation, which Numba would pass in silence."""

    is_logged = False

    def on_start(self, started: event.Event) -> None:
        if not self.is_logged:
            self.is_logged = True
            logging.getLogger("kron_spark").info("compiling kernels; later runs find them cached")

    def on_end(self, ended: event.Event) -> None:
        """Does nothing, since more compilations usually follow."""


def keep_freed_memory() -> None:
    """Makes glibc keep freed arrays for reuse, which saves faulting their pages in again.

    glibc keeps freed memory up to twice the size of the largest array that has been freed, if that
    array is under 32 MB. So this frees such an array. Other allocators are not affected.
    """
    np.empty(2**25 - 2**16, np.uint8)


keep_freed_memory()
event.register("numba:compile", _CompilationNotice())
