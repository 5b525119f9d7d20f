"""Who owns a path: the records that an output keeps of its files.

A file belongs to an output only if a record in that output's folder says so. A dataset and a
folder of changes have `manifest.json`, and `_unfinished.json` while a run is under way. A folder
of exported files or of answers has `_export.json`. A file's name alone proves nothing, since
people copy files.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from kron_spark.core.errors import BadInput
from kron_spark.core.tables import TABLES
from kron_spark.storage.dataset import UNFINISHED, has_damaged_manifest
from kron_spark.storage.location import TEMPORARY_SUFFIX, Location
from kron_spark.storage.lock import LEASE
from kron_spark.storage.manifest import CHANGES, GENERATOR, MANIFEST

FILE_LIST = "_export.json"
ANSWER_PARAMETERS = "parameters.json"
SPARK_SCRATCH = "_kron-spark-scratch"  # in a dataset, while Spark's writer fills it
# The names that a dataset or a folder of changes keeps for itself
RESERVED_NAMES = (MANIFEST, UNFINISHED, SPARK_SCRATCH, *TABLES)
# What systems leave in a folder that people would still call empty
SYSTEM_FILES = {".DS_Store", "lost+found"}


def is_transient(name: str) -> bool:
    """Whether a file is a lease or a temporary file, which a killed run may leave anywhere."""
    return name.endswith(TEMPORARY_SUFFIX) or LEASE.fullmatch(name) is not None


def looks_empty(names: Iterable[str]) -> bool:
    """Whether a folder with these names in it holds nothing of anyone's."""
    return all(name in SYSTEM_FILES or is_transient(name) for name in names)


def holds_answers(folder: Location) -> bool:
    """Whether a folder is an output of `answers`, which no reader takes for part of a graph."""
    record = None if folder.is_file() else _record(folder / FILE_LIST)
    return record is not None and ANSWER_PARAMETERS in record.get("files", ())


def folders_of(paths: Iterable[str]) -> set[str]:
    """Every folder on the way to some relative paths."""
    return {str(parent) for path in paths for parent in PurePosixPath(path).parents} - {"."}


def refuse_other_outputs(flag: str, path: Location) -> None:
    """Raises `BadInput` if a path is a file of another output, or lies in one of its tables."""
    for spelling in dict.fromkeys([path, path.resolved()]):
        inner = spelling
        for folder in spelling.ancestors():
            relative = spelling.path.removeprefix(folder.path).lstrip("/")
            # A store may let the user read only the folder that is theirs.
            with suppress(OSError):
                if owner := _tables_owner(folder, inner.name) or _files_owner(folder, relative):
                    raise BadInput(f"{flag} {path} is part of {owner} {folder}; give another path")
            inner = folder


def _tables_owner(folder: Location, name: str) -> str | None:
    """What a folder is, if it is a dataset or a folder of changes that keeps a name for itself."""
    if name.lower() not in RESERVED_NAMES:  # Some file systems ignore case.
        return None
    record = _record(folder / MANIFEST) or _record(folder / UNFINISHED)
    if record is None:
        return "the dataset" if has_damaged_manifest(folder) else None
    return "the changes" if CHANGES in record else "the dataset"


def _files_owner(folder: Location, relative: str) -> str | None:
    """What a folder is, if it lists a path as its file, or has files in the path's subfolder."""
    record = _record(folder / FILE_LIST)
    if record is None:
        return None
    first_names = {FILE_LIST, *(file.partition("/")[0] for file in record.get("files", ()))}
    if relative.partition("/")[0].lower() in map(str.lower, first_names):
        return "the export or answers"
    return None


def _record(file: Location) -> dict[str, Any] | None:
    """The content of a record that any release wrote. None if it is missing or someone else's."""
    if not file.is_file():
        return None
    try:
        content = json.loads(file.read())
    except ValueError:
        return None
    is_ours = isinstance(content, dict) and content.get("generator") == GENERATOR
    return content if is_ours else None
