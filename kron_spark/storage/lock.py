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

LEASE = re.compile(
    r"(?P<prefix>(\.\w{16})?)_lease-(?P<mode>shared|sole)-(?P<host>\w{16})-(?P<process>\d+)-\w{8}"
)
SECONDS_BETWEEN_RENEWALS = 20
LEASE_SECONDS = 120


def folder_locked(root: Location, shared: bool = False) -> AbstractContextManager[None]:
    """The lock on a folder, which taking the lock creates."""
    return _flocked(root, shared) if root.is_local else _leased(root, root, shared=shared)


def name_locked(path: Location) -> AbstractContextManager[None]:
    """The lock on a file, or on a folder that is not there yet: a hidden lease beside it."""
    digest = hashlib.blake2b(os.fsencode(path.name), digest_size=8).hexdigest()
    return _leased(path, path.parent, prefix=f".{digest}")


def has_locked_names(folder: Location) -> bool:
    """Whether any run holds, or held when it was killed, the lock on a name in a folder."""
    return any(LEASE.fullmatch(entry.base_name) for entry in folder.files_starting("."))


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
        held.enter_context(_leased(root, root, shared=shared, is_flocked=is_flocked))
        yield


@contextmanager
def _leased(
    output: Location,
    folder: Location,
    *,
    prefix: str = "",
    shared: bool = False,
    is_flocked: bool = False,
) -> Iterator[None]:
    """Holds a lease on an output, as a file in a folder. Stores have no other kind of lock.

    Each writer creates its lease and then looks for other leases with the same prefix, so two
    writers cannot miss each other. The ages of leases are measured by the store's own clock.
    """
    mode = "shared" if shared else "sole"
    own_lease = folder / f"{prefix}_lease-{mode}-{_host()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    released = threading.Event()

    def renew() -> None:
        with own_lease.filesystem.open_output_stream(own_lease.path) as sink:
            sink.write(
                f"A run of kron-spark is writing here.\n{yarn.signature()}\n{_boot()}".encode()
            )

    def keep_renewing() -> None:
        while not released.wait(SECONDS_BETWEEN_RENEWALS):
            with suppress(OSError):
                renew()

    try:
        folder.make_folder()
        renew()
    except OSError as error:
        if not output.is_local:
            raise
        raise BadInput(f"{output} cannot be written: {error}") from None
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    renewer.start()
    try:
        entries = folder.files_starting(f"{prefix}_lease-")
        times = {entry.base_name: entry.mtime_ns / 1e9 for entry in entries}
        now = times.pop(own_lease.name)
        for lease in filter(None, map(LEASE.fullmatch, times)):
            file = folder / lease.string
            excludes = not (shared and lease["mode"] == "shared")
            # A live run in another container of this machine would hold the folder's lock.
            # This run holds that lock, so such a run has ended.
            has_lost_flock = (
                is_flocked and excludes and lease["host"] != _host() and _is_from_this_machine(file)
            )
            has_expired = now - times[lease.string] > LEASE_SECONDS
            if has_expired or _has_ended(lease) or has_lost_flock or _is_from_earlier_attempt(file):
                file.delete()
            elif excludes:
                raise BadInput(
                    f"another run is writing to {output}; wait for it to end, or, if it was "
                    f"killed, for {LEASE_SECONDS} seconds"
                )
        yield
    finally:
        released.set()
        renewer.join()
        with suppress(OSError):
            own_lease.filesystem.delete_file(own_lease.path)


def _boot() -> str:
    """The id of the running kernel, which containers share; empty where there is none."""
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as boot:
        return boot.read()
    return ""


def _is_from_this_machine(lease: Location) -> bool:
    """Whether a lease was written under the running kernel, or has been deleted since."""
    with suppress(FileNotFoundError):
        return bool(_boot()) and lease.read().endswith(_boot().encode())
    return True


def _is_from_earlier_attempt(lease: Location) -> bool:
    """Whether an earlier attempt of this YARN application wrote a lease."""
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
    """Whether the process that wrote a lease is known to have ended."""
    if lease["host"] == _host():
        try:
            os.kill(int(lease["process"]), 0)
        except OSError as error:
            return error.errno == errno.ESRCH
    return False
