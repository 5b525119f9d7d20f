"""Warnings about graph flags that are valid, but will hardly do what was meant."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.parsers import dashed, items
from kron_spark.core.presets.presets import RIVALS
from kron_spark.core.spec.schema import SHARED_FLAGS
from kron_spark.core.spec.spec import Spec

# Without the zeros, 2.125 is hardly meant as 2125.
DOT_OR_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d00")
LIST_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
COUNTS = ("edges", "vertices", "edge_factor", "seed", "stars", "smooth")
MAX_NAMED_KEYS = 5
MAX_COMPARED_POWER = 10
MAX_SOURCES_PER_DRAW = 20


def spelling_warnings(flags: Mapping[str, Any]) -> Iterator[str]:
    """The warnings about valid flags, as they were written, that have a second reading."""
    for name in COUNTS:
        text = flags.get(name)
        if not isinstance(text, str):
            continue
        yield from _about_numbers(f"{dashed(name)} {text}", text)
        if name in ("stars", "smooth") and LIST_OR_THOUSANDS.fullmatch(text):
            yield (
                f"{dashed(name)} {text} is read as a list of {text.count(',') + 1} numbers; "
                f"for one number, write {text.replace(',', '')}"
            )
    for name in ("vertex_property", "edge_property"):
        for text in _texts(flags.get(name)):
            column, _, written_kind = text.partition(":")
            kind, _, arguments = written_kind.partition(":")
            if kind.strip().lower() == "choice":
                yield from _about_quotes(f"{dashed(name)} {column}", column, arguments)
            else:
                yield from _about_numbers(f"{dashed(name)} {text}", arguments)


def _texts(properties: Any) -> list[str]:
    """Those of some properties that were given as text, and not as tables."""
    given = [properties] if isinstance(properties, str | Mapping) else items(properties or ())
    return [each for each in given if isinstance(each, str)]


def _about_numbers(where: str, text: str) -> Iterator[str]:
    """A warning for each number in a text whose dot may be meant to separate thousands."""
    for number in filter(DOT_OR_THOUSANDS.fullmatch, items(text)):
        yield (
            f"{where}: {number} is read as {float(number):g}; if its dot separates thousands, "
            f"write {number.replace('.', '')}"
        )


def _about_quotes(where: str, column: str, choices: str) -> Iterator[str]:
    """A warning if some choices are in quotes, which do not protect a comma."""

    def unquoted(match: re.Match[str]) -> str:
        return match[1] + " ".join(match[3].replace(",", " ").split())

    plain = re.sub(r"""(^|,)\s*(["'])(.*?)\2\s*(?=,|$)""", unquoted, choices)
    if plain != choices:
        yield (
            f"{where} has {choices.count(',') + 1} choices, with the quotes as part of their text: "
            f"every comma ends a choice. Write {column}:choice:{plain:.200}, or in a config file "
            f'{{ name = "{column}", kind = "choice", values = ["A, B", "C"] }}'
        )


def override_warnings(spec: Spec, given: Mapping[str, Any], place: str) -> Iterator[str]:
    """The warnings about flags that were laid over a schema, and lose to its types' own keys.

    `place` says where those keys can be changed.
    """
    for name in SHARED_FLAGS:
        if given.get(name) is None:
            continue
        winners = _overriding_keys(spec, name)
        if not winners:
            continue
        keys = ", ".join(winners[:MAX_NAMED_KEYS])
        if len(winners) > MAX_NAMED_KEYS:
            keys += f" and {len(winners) - MAX_NAMED_KEYS:,} more"
        yield (
            f"{dashed(name)} is only a default, and a type's own key overrides it: {keys}. "
            f"Change or remove {'that key' if len(winners) == 1 else 'those keys'} in {place}"
        )


def _overriding_keys(spec: Spec, flag: str) -> list[str]:
    """The keys of edge types that set aside a flag at the top, each with its table."""
    rivals = {rival for group in RIVALS if flag in group for rival in group} - {flag}
    keys = []
    for schema in spec.edge:
        for key, value in schema.flags:
            if key in rivals or (key == flag and value != getattr(spec, flag)):
                keys.append(f"{key.replace('_', '-')} in [edge.{schema.name}]")
    return keys


def spec_warnings(spec: Spec) -> Iterator[str]:
    """The warnings that a spec deserves, as sentences."""
    graph = spec.graph
    properties = (prop for each in graph.types for prop in each.properties)
    if spec.updates and not any(prop.is_updated for prop in properties):
        yield "--updates does nothing without a property to change, such as weight:double"
    for name, edge_type in graph.edge_types.items():
        for warning in _edge_type_warnings(edge_type):
            yield f"[edge.{name}] {warning}" if name else warning


def _edge_type_warnings(edge_type: EdgeType) -> Iterator[str]:
    if edge_type.history and edge_type.out_degree == 1:
        flag = "out-degree = 1" if edge_type.name else "--out-degree 1"
        yield (
            f"{flag} with --time gives each source at most one edge, and not always one: the edge "
            "may come after its source or be deleted before it, so a snapshot can have many "
            "sources without one. Only at the end of --time, and with no deletes, do all have it"
        )
    if edge_type.noise and edge_type.noise_mode == "edge":
        yield (
            "--noise-mode edge does not smooth the degrees: noise drawn for every edge averages "
            "out, and gives the same graph as no noise. Use --noise-mode level"
        )
    order = len(edge_type.initiator)
    for size in sorted(set(edge_type.smooth)):
        if _share_a_power(size, order):
            yield (
                f"--smooth {size} cannot smooth a {order}×{order} initiator: its grid lines up "
                f"with the initiator's own. Use a size such as {3 if order % 3 else 2}"
            )
    if edge_type.noise_mode != "level" and not edge_type.noise:
        yield (
            f"--noise-mode {edge_type.noise_mode} does nothing without --noise, such as --noise 0.1"
        )
    if edge_type.model.is_random and edge_type.draws_follow_initiator:
        yield from _about_implied_draws(edge_type)


def _share_a_power(one: int, other: int) -> bool:
    """Whether a small power of one number is also a power of the other, as with 4 and 8."""
    powers = range(1, MAX_COMPARED_POWER + 1)
    return any(one**first == other**second for first in powers for second in powers)


def _about_implied_draws(edge_type: EdgeType) -> Iterator[str]:
    """A warning if the initiator's sum gives a number of draws that is hardly meant."""
    total = edge_type.initiator_sum
    draws = edge_type.draws
    sources = edge_type.source.count
    is_plausible = sources / MAX_SOURCES_PER_DRAW <= draws <= sources * edge_type.target.count
    if draws == 0:
        yield f"the initiator sums to {total:g}, so at this scale expect no edges"
    elif edge_type.model.has_draws and not is_plausible:
        yield (
            f"the initiator sums to {total:g} and not to 1, so its sum^K decides the draws: "
            f"{draws:,} for {sources:,} vertices. --edge-factor or --edges sets another number"
        )
