"""Parsing the graph flags as they were given, with a preset and a scale factor worked in."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.graph.sizes import MAX_LEVELS, MAX_VERTICES
from kron_spark.core.presets.presets import PRESETS, SCHEMAS, overlay
from kron_spark.core.spec.flags import FLAG_NAMES, PARSERS, Flags
from kron_spark.core.spec.resolution import plain_graph
from kron_spark.core.spec.rules import check_time
from kron_spark.core.spec.schema import EdgeSchema, parse_edge_schemas, parse_vertex_schemas


def parse_flags(given: Mapping[str, Any], preset: str | None) -> Flags:
    """The flags, each parsed. A value of None counts as not given."""
    if unknown := given.keys() - FLAG_NAMES:
        raise BadInput(
            f"{min(unknown)} is not a graph flag; {suggestion(min(unknown), FLAG_NAMES)}"
        )
    if preset is not None:
        preset = parsers.parsed("preset", parsers.one_of(*PRESETS, *SCHEMAS), preset)
        given = overlay(PRESETS[preset], given)
    values = {
        name: parsers.parsed(name, parse, given[name])
        for name, parse in PARSERS.items()
        if given.get(name) is not None
    }
    values["vertex"] = parse_vertex_schemas(given.get("vertex") or ())
    values["edge"] = parse_edge_schemas(given.get("edge") or (), PARSERS)
    flags = Flags.with_implied(values)
    check_time(flags)
    if flags.time and flags.as_of == flags.time[1]:
        flags = replace(flags, as_of=None)
    return flags if flags.scale_factor == 1 else _scaled(flags)


def _scaled(flags: Flags) -> Flags:
    """The flags with `--scale-factor` multiplied into the counts."""
    factor = flags.scale_factor
    flags = replace(flags, scale_factor=1.0)
    if flags.is_typed:
        scaled = _scaled_types(flags, factor)
        largest = max((schema.count for schema in scaled.vertex), default=0)
    else:
        scaled = _scaled_plain_graph(flags, factor)
        largest = scaled.vertex_count
    if largest > MAX_VERTICES:
        raise BadInput(f"--scale-factor {factor:g} gives more than 2^{MAX_LEVELS} vertices")
    return scaled


def _scaled_plain_graph(flags: Flags, factor: float) -> Flags:
    unscaled = plain_graph(flags)  # The flags must also go together before they are scaled.
    if not flags.traits.has_draws:
        raise BadInput(f"--scale-factor does not go with --model {flags.model}; change --scale")
    scaled = replace(flags, scale=None, vertices=max(1, _times(factor, unscaled.vertex_count)))
    if flags.edge_factor or flags.out_degree:  # The draws then follow the vertices.
        return scaled
    return replace(scaled, edges=_times(factor, unscaled.draws))


def _scaled_types(flags: Flags, factor: float) -> Flags:
    vertex = tuple(
        schema if schema.fixed else replace(schema, count=max(1, _times(factor, schema.count)))
        for schema in flags.vertex
    )
    edge = tuple(_scaled_edge_schema(schema, factor) for schema in flags.edge)
    return replace(flags, vertex=vertex, edge=edge)


def _scaled_edge_schema(schema: EdgeSchema, factor: float) -> EdgeSchema:
    keys = dict(schema.flags)
    if "edges" in keys:
        keys["edges"] = _times(factor, keys["edges"])
    return replace(schema, flags=tuple(keys.items()))


def _times(factor: float, count: int) -> int:
    return round(Fraction(factor) * count)
