"""Laying out and reading the files of a listing. The first of each pattern speaks for the rest."""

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
from kron_spark.readers.folders import File, Listing
from kron_spark.readers.format import Layout, Piece
from kron_spark.readers.formats import registry
from kron_spark.readers.ids import in_spaces
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text.stream import Stream
from kron_spark.storage.location import Location

MIRRORED = "graphchallenge"  # delimited text that lists every undirected edge both ways


def layouts_of(listing: Listing, options: ReadOptions) -> dict[File, Layout]:
    """The edge files, each with the layout of the first of its pattern. Lists the others."""
    names = _header_files(listing)
    files = [file for file in listing.files if file.name not in names]
    incidence = [file for file in files if _is_incidence(file.name, files)]
    firsts = {listing.pattern(f.name): f for f in reversed(files) if f not in incidence}
    layouts: dict[str, Layout] = {}
    edge_values = _edge_values(listing, list(firsts.values()))
    _refuse_many_graphs(listing)
    for stream in _opened(listing, list(firsts.values())):
        like = _header_for(listing, stream.name, names)
        has_company = len(firsts) + len(listing.tables) > 1
        holds_no_edges = stream.name in edge_values or (
            has_company and listing.is_of_vertices(stream.name)
        )
        try:
            layout = describe(stream, options, like)
        except BadInput as problem:
            lacks_columns = str(problem).startswith("--columns") and bool(layouts)
            if holds_no_edges or (
                has_company and (isinstance(problem, VertexTable) or lacks_columns)
            ):
                continue
            raise
        if layout.is_named or not holds_no_edges:
            layouts[listing.pattern(stream.name)] = _with_company(
                listing, stream, layout, bool(incidence)
            )
    chosen = {f: layouts[p] for f in files if (p := listing.pattern(f.name)) in layouts}
    listing.skipped += (file.name for file in files if file not in chosen)
    return chosen


def describe(stream: Stream, options: ReadOptions, like: Layout | None) -> Layout:
    has_no_signature = (
        like and like.format != MIRRORED and not registry.load(like.format).has_signature
    )
    name = options.input_format or registry.detect(
        stream, like.format if like and has_no_signature else None
    )
    if name in registry.SHAPES and (options.columns or options.header is not None):
        name = options.input_format or "delimited"
    form = registry.load(name)
    options.refuse(f"{stream.name}, which is {name}", *{"columns", "header"} - {*form.flags})
    return form.describe(stream, options, like)


def read_file(
    file: Location,
    root: str,
    layouts: Mapping[str, Layout],
    options: ReadOptions,
    has_spaces: bool,
) -> Iterator[Piece]:
    """A task: reads a file, or some members of an archive."""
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
            layout = describe(stream, options, like) if like.file != stream.name else like
            if not registry.load(layout.format).in_parts:
                raise BadInput(f"{stream.name} is a whole graph ({layout.format}); give it alone")
        yield Piece(skipped=layout.skipped)
        layout = replace(layout, in_full=options.in_full)
        for piece in registry.load(layout.format).read(stream, layout):
            if has_spaces:
                piece = in_spaces(piece, layout.id_spaces, options.in_full is not None)
            yield piece
    for name in unread:
        raise BadInput(f"{name} is an archive among other files; end its name with .zip or .tar")


def _opened(listing: Listing, files: list[File]) -> Iterator[Stream]:
    """The files' streams, with one pass over an archive."""
    names = {file.name for file in files}
    for file in {str(f.location): f for f in reversed(files)}.values():
        for stream in streams(file.location, str(listing.root)):
            if stream.name in names:
                names.remove(stream.name)
                yield stream
            elif file.name == str(file.location):
                raise BadInput(f"{file.name} is an archive; end its name with .zip or .tar")
            if not names:
                return


def _edge_values(listing: Listing, files: list[File]) -> set[str]:
    """The files that are named as the features or labels of the edges in another file."""
    names = {file.name for file in files if not listing.is_of_vertices(file.name)}
    values = {name for name in names if naming.EDGE_VALUES.search(listing.plain(name))}
    return values if names - values or listing.tables else set()


def _refuse_many_graphs(listing: Listing) -> None:
    """Raises `BadInput` for OGB's collections of graphs, in each of which the ids start anew."""
    counts = [f for f in listing.files if naming.EDGE_COUNTS.search(listing.plain(f.name))]
    for stream in _opened(listing, counts):
        if len(stream.rows) > 1:
            raise BadInput(
                f"{listing.root} holds many graphs that share their ids, as {stream.name} shows; "
                "save one graph's edges in a file of their own"
            )


def _header_files(listing: Listing) -> dict[str, tuple[str, ...]]:
    """The files that have only a header, each with its names."""
    named = [file for file in listing.files if "header" in os.path.basename(file.name).lower()]
    found = {}
    for stream in _opened(listing, named if len(named) < len(listing.files) else []):
        if len(stream.lines) == 1:
            line = stream.lines[0]
            found[stream.name] = tuple(sniffing.split(line.text, sniffing.separator_of([line])))
    return found


def _header_for(listing: Listing, name: str, found: Mapping[str, tuple[str, ...]]) -> Layout | None:
    """The header whose file is named most like this one, or else the only one of edges."""

    def stem(header: str) -> str:
        return re.sub(r"[_.-]?headers?[_-]?|\.\w+$", "", listing.plain(header))

    fitting = [header for header in found if listing.plain(name).startswith(stem(header))]
    of_edges = [header for header in found if headers.names_the_ends(found[header])]
    if not fitting and len(of_edges) == 1 and not listing.is_of_vertices(name):
        fitting = of_edges
    best = max(fitting, key=lambda header: len(stem(header)), default=None)
    return Layout("delimited", names=found[best]) if best else None


def _is_incidence(name: str, files: list[File]) -> bool:
    return "_inc.tsv" in name and name.replace("_inc.tsv", "_adj.tsv") in (f.name for f in files)


def _with_company(listing: Listing, stream: Stream, layout: Layout, has_incidence: bool) -> Layout:
    """The layout, with what the files beside it say: the Graph Challenge's or Graphalytics'."""
    layout = replace(layout, file=stream.name)
    if has_incidence and "_adj.tsv" in stream.name:
        return replace(layout, format=MIRRORED, undirected=True)
    if named := graphalytics.EDGE_FILE.fullmatch(stream.name):
        notes = [file for file in listing.notes if file.name == f"{named['stem']}.properties"]
        for note in _opened(listing, notes):
            description = graphalytics.Description.parse(note, stream.name)
            return replace(layout, undirected=description.undirected)
    return layout


def _upward(piece: Piece) -> Piece:
    return piece.only(piece.cells.src <= piece.cells.dst)
