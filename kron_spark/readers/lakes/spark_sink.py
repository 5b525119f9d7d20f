"""The output folder of a Spark stream. Only the files in its log belong to the table.

Each batch has a log file named by its number. Every so often that file is named `N.compact`, and
then has the entries of all earlier batches too.
"""

import json
import posixpath
import re
from collections.abc import Iterator
from itertools import takewhile
from urllib.parse import unquote

from kron_spark.core.errors import BadInput
from kron_spark.storage.location import Location, in_parallel

LOG = "_spark_metadata"
LOG_FILE = re.compile(r"(\d+)(\.compact)?")
LOG_VERSION = b"v1"


def committed_files(sink: Location) -> Iterator[tuple[Location, int]]:
    """The files that Spark reads from a sink, each with its size."""
    sizes: dict[str, int] = {}
    for entries in in_parallel(_entries, _current_log_files(sink / LOG)):
        for path, size in entries:
            sizes[path] = size
    folders: dict[str, Location] = {}
    for path, size in sorted(sizes.items()):
        recorded, name = posixpath.split(path)
        if recorded not in folders:
            folders[recorded] = _present_folder(sink, recorded, name)
        yield folders[recorded] / name, size


def _current_log_files(log: Location) -> list[Location]:
    """The last compacted file, and those of the later batches."""
    names = {}
    for name in sorted(log.listing()):
        if match := LOG_FILE.fullmatch(name):
            names[int(match[1])] = name
    first = max((batch for batch, name in names.items() if name.endswith(".compact")), default=0)
    files = []
    for batch in range(first, max(names, default=-1) + 1):
        if batch not in names:
            raise BadInput(f"{log} lacks the file of batch {batch}, so Spark cannot read it either")
        files.append(log / names[batch])
    return files


def _entries(file: Location) -> list[tuple[str, int]]:
    """The path and the size of each data file in a log file."""
    lines = file.read().splitlines()
    try:
        if lines[:1] != [LOG_VERSION]:
            raise ValueError(f"its first line is not {LOG_VERSION.decode()}")
        entries = [json.loads(line) for line in lines[1:] if line]
        return [(unquote(entry["path"]), int(entry["size"])) for entry in entries]
    except (ValueError, KeyError, TypeError) as error:
        raise BadInput(f"{file} is not a log file of a Spark stream: {error}") from None


def _present_folder(sink: Location, recorded: str, name: str) -> Location:
    """The folder that now has a logged file: the sink itself, or one of its partitions.

    The log's paths are absolute. Only their ends count here, so that a copy can be read too.
    """
    innermost_first = reversed(recorded.split("/"))
    partitions = list(takewhile(lambda part: "=" in part, innermost_first))
    partitions.reverse()
    for start in range(len(partitions) + 1):  # The sink's own name may look like a partition's.
        folder = sink / "/".join(partitions[start:]) if partitions[start:] else sink
        if (folder / name).is_file():
            return folder
    raise BadInput(f"{sink} lacks the file {name}, which its {LOG} lists")
