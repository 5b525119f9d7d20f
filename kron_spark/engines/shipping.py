"""Getting this package to Spark's executors, which may not have it installed.

Each task's function carries the package's source, compressed. That needs no `SparkContext` and
no shared disk, and executors always run the very code that the driver runs.
"""

import io
import pickle
import zipfile
from collections.abc import Callable, Iterator
from functools import cache
from hashlib import sha256
from importlib import resources
from typing import Any

PACKAGE = __name__.partition(".")[0]


@cache
def package_zip() -> bytes:
    """The package's source as a zip, the same whether it is read from a folder or a zip."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as target:
        for name, source in _sources(resources.files(PACKAGE), PACKAGE):
            target.writestr(zipfile.ZipInfo(name), source, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def shipped(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The function, wrapped so that it unpickles on an executor that lacks this package.

    The inner functions are pickled by value, so they must use nothing else from this package.
    """
    payload = pickle.dumps(function)
    archive = package_zip()
    package = PACKAGE
    digest = sha256(archive).hexdigest()[:16]
    driver_folder = str(resources.files(PACKAGE))

    def is_same_source(folder: str) -> bool:
        from pathlib import Path

        with zipfile.ZipFile(io.BytesIO(archive)) as source:
            files = ((Path(folder, name), source.read(name)) for name in source.namelist())
            return all(path.is_file() and path.read_bytes() == text for path, text in files)

    def unpacked() -> str:
        """Unpacks the source in the temporary folder, or else in Spark's. Returns the folder."""
        import os
        import tempfile

        try:
            return unpacked_in(tempfile.gettempdir())
        except OSError:
            spark_folder = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0]
            if not spark_folder:
                raise
            return unpacked_in(spark_folder)

    def unpacked_in(scratch: str) -> str:
        """Unpacks the source in a private folder under `scratch`, and returns that folder.

        The folder outlasts the task, so that Numba's cache in it is reused.
        """
        import os
        import shutil
        import tempfile

        parent = os.path.join(scratch, f"{package}-{os.getuid()}")
        os.makedirs(parent, mode=0o700, exist_ok=True)
        if os.lstat(parent).st_uid != os.getuid() or os.lstat(parent).st_mode & 0o077:
            parent = tempfile.mkdtemp(dir=scratch)  # Someone else could put code there.
        folder = os.path.join(parent, digest)
        if not is_same_source(folder):
            temporary = tempfile.mkdtemp(dir=parent)
            with zipfile.ZipFile(io.BytesIO(archive)) as source:
                source.extractall(temporary)
            try:
                os.rename(temporary, folder)
            except OSError:  # Another worker was first, or some of the folder's files are gone.
                if not is_same_source(folder):
                    return temporary
                shutil.rmtree(temporary)
        return folder

    def run(argument: Any) -> Any:
        import os
        import sys

        if package not in sys.modules:
            # Use the driver's own folder if it is here too: its kernels may be compiled already.
            above_package = os.path.dirname(driver_folder)
            usable = os.access(driver_folder, os.W_OK) and is_same_source(above_package)
            sys.path.insert(0, above_package if usable else unpacked())
            __import__(package)
            sys.path.pop(0)
        return pickle.loads(payload)(argument)

    return run


def _sources(folder: Any, path: str) -> Iterator[tuple[str, bytes]]:
    """The path and the content of each Python file under a folder, sorted by name."""
    for entry in sorted(folder.iterdir(), key=lambda entry: str(entry.name)):
        if entry.name.endswith(".py"):
            yield f"{path}/{entry.name}", entry.read_bytes()
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry, f"{path}/{entry.name}")
