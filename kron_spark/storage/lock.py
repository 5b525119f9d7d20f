"""The lock that admits one writer to an output at a time. The parts of one run share it."""

import errno
import fcntl
import hashlib
import os
import re
import socket
import threading
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

from kron_spark.core.errors import BadInput
from kron_spark.storage import yarn
from kron_spark.storage.location import Location

LEASE = re.compile(r"_lease-(?P<mode>shared|sole)-(?P<host>\w{16})-(?P<process>\d+)-\w{8}")
SECONDS_BETWEEN_RENEWALS = 20
LEASE_SECONDS = 120


def locked(root: Location, shared: bool) -> AbstractContextManager[None]:
    return _flocked(root, shared) if root.is_local else _leased(root, shared)


@contextmanager
def _flocked(root: Location, shared: bool) -> Iterator[None]:
    """Locks the folder itself. The system lets go when the process ends, however it ends.

    On NFS that lock binds this machine alone, so the lease is taken as well.
    """
    with ExitStack() as held:
        try:
            root.make_folder()
            folder = os.open(root.path, os.O_RDONLY)
        except OSError as error:
            raise BadInput(f"--output {root} cannot be written: {error}") from None
        held.callback(os.close, folder)
        try:
            fcntl.flock(folder, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            is_flocked = True
        except OSError as error:
            if error.errno == errno.EWOULDBLOCK:
                raise BadInput(f"another run is writing to {root}; wait for it to end") from None
            is_flocked = False  # This file system has no locks.
        held.enter_context(_leased(root, shared, is_flocked))
        yield


@contextmanager
def _leased(root: Location, shared: bool, is_flocked: bool = False) -> Iterator[None]:
    """Holds a lease file in the folder, for stores that have no locks.

    Each writer puts down a file and then looks for others, so two cannot miss each other.

    Ages are told by the store's own clock.
    """
    mode = "shared" if shared else "sole"
    own = root / f"_lease-{mode}-{_host()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    over = threading.Event()

    def renew() -> None:
        with own.filesystem.open_output_stream(own.path) as sink:
            sink.write(
                f"A run of kron-spark is writing here.\n{yarn.signature()}\n{_boot()}".encode()
            )

    def keep_renewing() -> None:
        while not over.wait(SECONDS_BETWEEN_RENEWALS):
            with suppress(OSError):
                renew()

    root.make_folder()
    renew()
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    renewer.start()
    try:
        entries = (e for e in root.entries() if LEASE.match(e.base_name) and e.is_file)
        times = {entry.base_name: entry.mtime_ns / 1e9 for entry in entries}
        now = times.pop(own.name)
        for lease in filter(None, map(LEASE.match, times)):
            file, excludes = root / lease.string, not (shared and lease["mode"] == "shared")
            # A run in another container of this machine would hold the folder's lock, if it lived.
            is_refuted = is_flocked and excludes and lease["host"] != _host() and _is_here(file)
            is_old = now - times[lease.string] > LEASE_SECONDS
            if is_old or _has_ended(lease) or is_refuted or _is_earlier_attempts(file):
                file.delete()
            elif excludes:
                raise BadInput(
                    f"another run is writing to {root}; wait for it to end, or, if it was "
                    f"killed, for {LEASE_SECONDS} seconds"
                )
        yield
    finally:
        over.set()
        renewer.join()
        with suppress(OSError):
            own.filesystem.delete_file(own.path)


def _boot() -> str:
    """The id of the running kernel, which containers share; empty where there is none."""
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as boot:
        return boot.read()
    return ""


def _is_here(lease: Location) -> bool:
    with suppress(FileNotFoundError):
        return bool(_boot()) and lease.read().endswith(_boot().encode())
    return True


def _is_earlier_attempts(lease: Location) -> bool:
    with suppress(FileNotFoundError):
        lines = lease.read().decode().splitlines() if yarn.signature() else []
        return any(map(yarn.is_earlier, lines))
    return False


def _host() -> str:
    """A digest of the machine and namespace in which process numbers mean the same as here."""
    place = socket.gethostname()
    with suppress(OSError):
        place += _boot() + os.readlink("/proc/self/ns/pid")
    return hashlib.blake2b(place.encode(), digest_size=8).hexdigest()


def _has_ended(lease: re.Match[str]) -> bool:
    if lease["host"] == _host():
        try:
            os.kill(int(lease["process"]), 0)
        except OSError as error:
            return error.errno == errno.ESRCH
    return False
