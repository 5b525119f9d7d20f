"""Finding the edge files in a folder or an archive, and reading them.

Files whose names have one pattern are parts of one table, so only the first is inspected here.
"""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from kron_spark.core.errors import BadInput
from kron_spark.readers import graphalytics
from kron_spark.readers.archives import streams
from kron_spark.readers.detection import headers, sniffing
from kron_spark.readers.detection import names as naming
from kron_spark.readers.detection.columns import VertexTable
from kron_spark.readers.folders import File, FileIndex
from kron_spark.readers.format import Layout, Piece
from kron_spark.readers.formats import registry
from kron_spark.readers.ids import in_spaces
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.stream import Stream
from kron_spark.storage.location import Location

MIRRORED = "graphchallenge"  # delimited text that lists every undirected edge both ways


def layouts_of(file_index: FileIndex, options: ReadOptions) -> dict[File, Layout]:
    """The edge files, each with the layout of the first file of its pattern.

    All other data files are added to `file_index.skipped`.
    """
    header_files = _header_files(file_index)
    files = [file for file in file_index.files if file.name not in header_files]
    incidence = [file for file in files if _is_incidence(file.name, files)]
    first_by_pattern = {
        file_index.pattern(file.name): file for file in reversed(files) if file not in incidence
    }
    firsts = list(first_by_pattern.values())
    has_several_tables = len(firsts) + len(file_index.tables) > 1
    edge_values = _edge_values(file_index, firsts)
    _refuse_many_graphs(file_index)

    layouts: dict[str, Layout] = {}
    for stream in _opened(file_index, firsts):
        like = _header_for(file_index, stream.name, header_files)
        is_of_vertices = has_several_tables and file_index.is_of_vertices(stream.name)
        holds_no_edges = is_of_vertices or stream.name in edge_values
        try:
            layout = describe(stream, options, like)
        except BadInput as problem:
            lacks_columns = str(problem).startswith("--columns") and bool(layouts)
            is_another_table = isinstance(problem, VertexTable) or lacks_columns
            if holds_no_edges or (has_several_tables and is_another_table):
                continue
            raise
        if layout.is_named or not holds_no_edges:
            layout = _with_side_files(file_index, stream, layout, has_incidence=bool(incidence))
            layouts[file_index.pattern(stream.name)] = layout

    edge_files = {}
    for file in files:
        pattern = file_index.pattern(file.name)
        if pattern in layouts:
            edge_files[file] = layouts[pattern]
        else:
            file_index.skipped.append(file.name)
    return edge_files


def describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    """A file's layout. `like` is that of an earlier part of the graph, or of a header file."""
    name = options.input_format or _detected_format(stream, options, like)
    input_format = registry.load(name)
    unused_flags = [flag for flag in ("columns", "header") if flag not in input_format.flags]
    options.refuse(f"{stream.name}, which is {name}", *unused_flags)
    return input_format.describe(stream, options, like)


def _detected_format(stream: Stream, options: ReadOptions, like: Layout | None) -> str:
    """The name of a file's format, when `--input-format` is not given."""
    inherited = None
    if like and like.format != MIRRORED and not registry.load(like.format).has_signature:
        inherited = like.format
    name = registry.detect(stream, inherited)
    if name in registry.SHAPES and (options.columns or options.header is not None):
        return "delimited"
    return name


def read_file(
    file: Location,
    root: str,
    layouts: Mapping[str, Layout],
    options: ReadOptions,
    has_id_spaces: bool,
) -> Iterator[Piece]:
    """The edges of one file, or of those members of an archive that have a layout."""
    unread = set(layouts)

    def is_wanted(name: str) -> bool:
        return name in layouts or any(each.startswith(f"{name}/") for each in unread)

    for stream in streams(file, root, is_wanted):
        unread.discard(stream.name)
        layout = like = layouts[stream.name]
        if like.format == MIRRORED:
            yield from map(_upward, registry.load("delimited").read(stream, like))
            continue
        if registry.load(like.format).in_parts:
            if like.file != stream.name:
                layout = describe(stream, options, like)
            if not registry.load(layout.format).in_parts:
                raise BadInput(f"{stream.name} is a whole graph ({layout.format}); give it alone")
        yield Piece(skipped=layout.skipped)
        layout = replace(layout, in_full=options.in_full)
        for piece in registry.load(layout.format).read(stream, layout):
            if has_id_spaces:
                piece = in_spaces(piece, layout.id_spaces, options.in_full is not None)
            yield piece
    if unread:
        name = min(unread)
        raise BadInput(f"{name} is an archive among other files; end its name with .zip or .tar")


def _opened(file_index: FileIndex, files: list[File]) -> Iterator[Stream]:
    """The files' streams, with one pass over an archive."""
    names = {file.name for file in files}
    first_by_location = {str(file.location): file for file in reversed(files)}
    for file in first_by_location.values():
        for stream in streams(file.location, str(file_index.root)):
            if stream.name in names:
                names.remove(stream.name)
                yield stream
            elif file.name == str(file.location):
                raise BadInput(f"{file.name} is an archive; end its name with .zip or .tar")
            if not names:
                return


def _edge_values(file_index: FileIndex, files: list[File]) -> set[str]:
    """The files that are named as the features or labels of the edges in another file."""
    names = {file.name for file in files if not file_index.is_of_vertices(file.name)}
    values = {name for name in names if naming.EDGE_VALUES.search(file_index.plain(name))}
    if (
        values == names and not file_index.tables
    ):  # There is no other file, so these hold the edges.
        return set()
    return values


def _refuse_many_graphs(file_index: FileIndex) -> None:
    """Raises `BadInput` for OGB's collections of graphs, in each of which the ids start anew."""
    counts = [
        file for file in file_index.files if naming.EDGE_COUNTS.search(file_index.plain(file.name))
    ]
    for stream in _opened(file_index, counts):
        if len(stream.rows) > 1:
            raise BadInput(
                f"{file_index.root} holds many graphs that share their ids, as "
                f"{stream.name} shows; save one graph's edges in a file of their own"
            )


def _header_files(file_index: FileIndex) -> dict[str, tuple[str, ...]]:
    """The files that have only a header, each with the column names in it."""
    named = [file for file in file_index.files if "header" in os.path.basename(file.name).lower()]
    if len(named) == len(file_index.files):
        return {}
    found = {}
    for stream in _opened(file_index, named):
        if len(stream.lines) == 1:
            line = stream.lines[0]
            found[stream.name] = tuple(sniffing.split(line.text, sniffing.separator_of([line])))
    return found


def _header_for(
    file_index: FileIndex, name: str, found: Mapping[str, tuple[str, ...]]
) -> Layout | None:
    """The layout from the header file that is named most like a file.

    If no header file is named like it, the only header of edges is taken.
    """

    def stem(header: str) -> str:
        return re.sub(r"[_.-]?headers?[_-]?|\.\w+$", "", file_index.plain(header))

    fitting = [header for header in found if file_index.plain(name).startswith(stem(header))]
    of_edges = [header for header in found if headers.names_the_ends(found[header])]
    if not fitting and len(of_edges) == 1 and not file_index.is_of_vertices(name):
        fitting = of_edges
    best = max(fitting, key=lambda header: len(stem(header)), default=None)
    return Layout("delimited", names=found[best]) if best else None


def _is_incidence(name: str, files: list[File]) -> bool:
    """Whether a file is a Graph Challenge incidence matrix, with its adjacency file beside it."""
    adjacency = name.replace("_inc.tsv", "_adj.tsv")
    return "_inc.tsv" in name and any(file.name == adjacency for file in files)


def _with_side_files(
    file_index: FileIndex, stream: Stream, layout: Layout, has_incidence: bool
) -> Layout:
    """The layout, amended by the Graph Challenge's or Graphalytics' files beside the edge file."""
    layout = replace(layout, file=stream.name)
    if has_incidence and "_adj.tsv" in stream.name:
        return replace(layout, format=MIRRORED, undirected=True)
    if named := graphalytics.EDGE_FILE.fullmatch(stream.name):
        notes = [file for file in file_index.notes if file.name == f"{named['stem']}.properties"]
        contents = _opened(
            file_index, notes
        )  # The file is open for as long as this generator lives.
        if properties := next(contents, None):
            description = graphalytics.Description.parse(properties, stream.name)
            return replace(layout, undirected=description.undirected)
    return layout


def _upward(piece: Piece) -> Piece:
    """The piece with one direction of each mirrored edge: that with `src <= dst`."""
    return piece.only(piece.cells.src <= piece.cells.dst)
