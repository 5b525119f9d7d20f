"""The cap on address space that `ulimit -v` and some batch schedulers set."""

import math
import resource

from kron_spark.core.errors import RunFailed

LIBRARY_BYTES = 8 * 10**8  # mapped by Python, NumPy, Numba and PyArrow, as measured


def address_space_cap() -> float:
    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    return math.inf if cap == resource.RLIM_INFINITY else cap


def check_address_space(work_bytes: float = 0, advice: str = "") -> None:
    """Raises `RunFailed` if a cap is too low. Past it, native code aborts or hangs."""
    needed, cap = LIBRARY_BYTES + work_bytes, address_space_cap()
    if needed > cap:
        raise RunFailed(
            f"it needs about {needed / 1e9:.1f} GB of memory or more, and ulimit -v allows "
            f"{cap / 1e9:.2f} GB; raise that{advice}"
        )
