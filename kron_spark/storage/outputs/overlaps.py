"""Whether an output would replace an input or enter an input's table, however paths are spelt."""

import os
import posixpath
import re
from collections.abc import Iterable, Iterator

from kron_spark.core.errors import BadInput
from kron_spark.storage.lakes import lake_logs
from kron_spark.storage.location import Location
from kron_spark.storage.outputs.ownership import holds_answers
from kron_spark.storage.table_writer import is_hidden
from kron_spark.storage.uris import ARROW_SCHEMES, scheme_of

# The endings of configs and reports. No reader takes such a file in a folder for part of a graph.
UNREAD_SUFFIXES = (".toml", ".html", ".htm")
GRAPHALYTICS_EDGES = re.compile(r"(?P<stem>.*)\.e(?P<compression>(\.\w+)?)")


def refuse_inputs(output: str, place: Location, inputs: Iterable[Location]) -> None:
    """Raises `BadInput` if writing at a place would change an input. `output` names the place."""
    for given in inputs:
        for source in _reached_from(given, place):
            if contains(place, source):
                relation = "is" if contains(given, place) else "would replace"
                raise BadInput(f"{output} {relation} the input {given}; give another path")
            if contains(source, place):
                _refuse_inside(output, place, source)


def overlap(one: Location, other: Location) -> bool:
    """Whether two paths are the same, or one lies inside the other."""
    return contains(one, other) or contains(other, one)


def contains(outer: Location, inner: Location) -> bool:
    """Whether a path is another, or lies anywhere inside the other."""
    inner = inner.resolved()
    return any(_are_same(outer, each) for each in [inner, *inner.ancestors()])


def _are_same(one: Location, other: Location) -> bool:
    if one.is_local != other.is_local:
        return False
    if not one.is_local:
        return _normalized(one) == _normalized(other)
    try:
        return os.path.samefile(one.path, other.path)  # This sees through case and mounts too.
    except OSError:
        return one.resolved().path == other.resolved().path


def _normalized(place: Location) -> tuple[str, str]:
    """A URI's store and path, which are the same for `s3://b/x` and `s3a://b//x/`."""
    scheme = scheme_of(place.uri)
    return ARROW_SCHEMES.get(scheme, scheme), posixpath.normpath(str(place)[len(scheme) :])


def _reached_from(source: Location, place: Location) -> Iterator[Location]:
    """An input, and the other places that reading it leads to."""
    yield source
    if source.name.endswith((".metadata.json", ".metadata.json.gz")):  # an Iceberg table's
        yield source.parent.parent
    if edge_file := GRAPHALYTICS_EDGES.fullmatch(source.name):  # Its vertices lie beside it.
        for suffix in (".properties", ".v", f".v{edge_file['compression']}"):
            yield source.parent / (edge_file["stem"] + suffix)
    if source.is_local and place.is_local:
        yield from map(Location.parse, _link_targets(source.path))


def _link_targets(folder: str) -> Iterator[str]:
    """The targets of the symbolic links anywhere under a folder."""
    seen = {os.path.realpath(folder)}
    waiting = [folder]
    while waiting:
        for parent, subfolders, files in os.walk(waiting.pop()):
            paths = (os.path.join(parent, name) for name in (*subfolders, *files))
            for target in map(os.path.realpath, filter(os.path.islink, paths)):
                if target not in seen:
                    seen.add(target)
                    waiting.append(target)
                    yield target


def _refuse_inside(output: str, place: Location, folder: Location) -> None:
    """Raises `BadInput` unless a place in an input's folder is apart from the input's data."""
    for parent in place.resolved().ancestors():
        if not contains(folder, parent):
            break
        if _is_table(parent):
            raise BadInput(f"{output} lies in the input's table {parent}; give another path")
    if place.is_file() and place.name.lower().endswith(UNREAD_SUFFIXES):
        return
    if holds_answers(place):
        return
    if place.is_file() or not all(map(is_hidden, place.listing())):
        raise BadInput(f"{output} is part of the input {folder}; give another path")


def _is_table(folder: Location) -> bool:
    """Whether a folder is a table, whose readers would take any new file in it for rows."""
    names = folder.listing()
    for format in lake_logs.formats_among(names):
        log = folder / lake_logs.LAKES[format].log_folder
        if not log.is_file() and any(name.endswith(".json") for name in log.listing()):
            return True
    visible = [name for name in names if not is_hidden(name)]
    return bool(visible) and all(map(_is_part_of_a_table, visible))


def _is_part_of_a_table(name: str) -> bool:
    is_partition = "=" in name
    return is_partition or name.startswith("part-") or name.endswith(".parquet")
