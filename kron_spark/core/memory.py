"""The memory at hand, and the cap on address space that `ulimit -v` and some schedulers set."""

import math
import os
import re
import resource
from contextlib import suppress
from pathlib import Path

from kron_spark.core.errors import RunFailed

LIBRARY_BYTES = 8 * 10**8  # mapped by Python, NumPy, Numba and PyArrow, as measured
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> float:
    """The bytes that this process may take: the least that the machine and any limit allow."""
    limits = [
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        address_space_cap() - LIBRARY_BYTES,
    ]
    with suppress(OSError, IndexError):
        kilobytes = re.findall(r"MemAvailable: *(\d+)", Path("/proc/meminfo").read_text())[0]
        limits.append(1024 * int(kilobytes))
    for file in CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limits)


def address_space_cap() -> float:
    """The bytes of address space that this process may map; infinity if there is no cap."""
    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    return math.inf if cap == resource.RLIM_INFINITY else cap


def check_address_space(work_bytes: float = 0, advice: str = "") -> None:
    """Raises `RunFailed` if the cap is too low. Native code aborts or hangs at the cap."""
    needed = LIBRARY_BYTES + work_bytes
    cap = address_space_cap()
    if needed > cap:
        raise RunFailed(
            f"it needs about {needed / 1e9:.1f} GB of memory or more, and ulimit -v allows "
            f"{cap / 1e9:.2f} GB; raise that{advice}"
        )
