"""The plan: what a spec will give, for any model, with warnings in plain words."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from kron_spark.core.spec.rules import MAX_LEVELS, max_noise
from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import TABLES
from kron_spark.theory import sizes
from kron_spark.theory.distinct_edges import check_model
from kron_spark.theory.expectations import predict_random, predict_reciprocal
from kron_spark.theory.out_degree import predict_out_degree
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.products import predict_exact, triangles
from kron_spark.theory.seshadhri import ClosedForms

NOTABLE_SHARE = 0.1
NOTABLE_SKEW = 0.1
MIN_COMBED_LEVELS = 8
PREDICTORS: dict[str, Callable[[Spec], Prediction]] = {
    "descent": predict_random,
    "bernoulli": predict_random,
    "exact": predict_exact,
}
PUBLIC_NAMES = {"repeats": "repeated_edges", "isolated": "isolated_vertices"}


@dataclass(frozen=True)
class Plan:
    """The predicted sizes and degrees of a graph.

    They are exact for an exact graph. For a random one they are expected values, rounded.
    """

    ids: int  # the size of the id space
    vertices: int  # rows of the vertices table
    edges: int  # rows of the edges table
    draws: int
    isolated_vertices: int  # in the vertices table
    self_loops: int  # in the edges table
    repeated_edges: int  # draws that repeat an earlier one, whether they are kept or not
    degree_histogram: list[tuple[int, float]] = field(repr=False)
    largest_degree: int
    bytes: int
    table_bytes: dict[str, int]
    largest_record_bytes: int
    nonzeros: int | None  # exact graphs only
    triangles: int | None  # exact graphs only
    densification_exponent: float | None  # as the scale grows, edges go as vertices to this power
    standard_errors: dict[str, float]  # of the figures that could only be estimated
    warnings: list[str]
    # These describe a run on Spark, and are filled in by `jobs.sizing`.
    shuffle_bytes: int = 0
    shuffle_records: int = 0
    shuffle_blocks: int = 0  # map tasks times reduce partitions
    worker_memory_bytes: int = 0
    spark_settings: dict[str, str] = field(default_factory=dict)
    types: dict[str, dict[str, Any]] | None = None  # each type's own figures, if there are types
    changes: dict[str, Any] | None = None  # after `as_of`, if that is before the end

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        numbers = {n: v for n, v in vars(self).items() if isinstance(v, int | float)}
        rows = (
            f"<tr><th>{name.replace('_', ' ')}</th><td>{_shown(name, value)}</td></tr>"
            for name, value in numbers.items()
        )
        notes = (f"<p>{escape(warning)}</p>" for warning in self.warnings)
        return "\n".join(["<table>", *rows, "</table>", *notes])


def predict(spec: Spec) -> Prediction:
    if spec.reciprocity is not None:
        return predict_reciprocal(spec)
    return (PREDICTORS[spec.model] if spec.out_degree is None else predict_out_degree)(spec)


def plan(spec: Spec, tables: Sequence[str] = TABLES, in_neighbors: bool = False) -> Plan:
    """The plan of a plain graph or of one type, with the bytes of the tables of these roles."""
    check_model(spec)
    prediction, exact = predict(spec), not spec.traits.is_random
    isolated, edges = round(prediction.isolated), round(prediction.edges)
    every_table = sizes.table_bytes(spec, prediction, in_neighbors)
    table_bytes = {name: every_table[name] for name in tables}
    record = sizes.largest_record(spec, prediction, in_neighbors)
    return Plan(
        ids=spec.vertex_count,
        vertices=spec.vertex_count - isolated * spec.drop_isolated,
        edges=edges,
        draws=spec.draws
        if spec.traits.has_draws and not _redraws(spec)
        else round(prediction.draws),
        isolated_vertices=0 if spec.drop_isolated else isolated,
        self_loops=round(prediction.self_loops),
        repeated_edges=round(prediction.repeats),
        degree_histogram=table_histogram(spec, prediction),
        largest_degree=round(prediction.largest_degree),
        bytes=sum(table_bytes.values()),
        table_bytes=table_bytes,
        largest_record_bytes=record,
        nonzeros=sum(d * round(count) for d, count in prediction.histogram) if exact else None,
        triangles=triangles(spec) if exact else None,
        densification_exponent=None if exact else _densification(spec),
        standard_errors={PUBLIC_NAMES.get(name, name): e for name, e in prediction.errors.items()},
        warnings=list(_warnings(spec, prediction, record if "adjacency" in tables else 0)),
    )


def table_histogram(spec: Spec, prediction: Prediction) -> list[tuple[int, float]]:
    """The degree histogram of the vertices that are in the table."""
    counts = dict(prediction.histogram)
    if spec.drop_isolated and 0 in counts:
        counts[0] = 0 if spec.undirected else max(0, counts[0] - prediction.isolated)
    return [(degree, count) for degree, count in counts.items() if count]


def _shown(name: str, value: float) -> str:
    return sizes.format_bytes(value) if name.endswith("bytes") else f"{round(value, 3):,}"


def _redraws(spec: Spec) -> bool:
    return spec.duplicates == "redraw"


def _densification(spec: Spec) -> float:
    if {spec.edges, spec.edge_factor, spec.out_degree} != {None} or spec.sums_to_one:
        return 1.0
    return math.log(spec.initiator_sum, len(spec.initiator))


def _setting(spec: Spec, name: str, value: float) -> str:
    """A flag as advice. For a type it is a key, since a flag would lose to the type's own."""
    return f"{name} = {value:g}" if spec.type_name else f"--{name} {value:g}"


def _warnings(spec: Spec, prediction: Prediction, record: int) -> Iterator[str]:
    if not spec.fits_int64:
        yield f"This graph cannot be generated: it passes 2^{MAX_LEVELS} ids or edges."
    if (share := prediction.isolated / spec.vertex_count) >= NOTABLE_SHARE and not spec.type_name:
        remedy = "are left out" if spec.drop_isolated else "stay, unless you give --drop-isolated"
        yield f"{share:.0%} of the vertices will have no edge. They {remedy}."
    if prediction.repeats and (share := prediction.repeats / prediction.draws) >= NOTABLE_SHARE:
        fates = {"drop": "be dropped", "keep": "be kept", "redraw": "be drawn again"}
        yield f"{share:.0%} of the draws will repeat an edge, and {fates[spec.duplicates]}."
    if record > sizes.MAX_RECORD_BYTES:
        yield (
            f"The largest adjacency record will take {sizes.format_bytes(record)}, more than "
            "Spark's 2 GB. Use --tables vertices,edges."
        )
    if (
        spec.traits.is_random
        and len(spec.initiator) == 2
        and not (spec.smooth or spec.out_degree or spec.communities)
    ):
        forms = ClosedForms.of(spec)
        if NOTABLE_SKEW <= forms.skew < 0.5 and spec.levels >= MIN_COMBED_LEVELS:
            advised = math.ceil(100 * forms.smoothing_noise()) / 100
            cures = []
            if advised <= max_noise(spec):
                cures.append(_setting(spec, "noise", advised))
            if spec.traits.has_draws:
                cures.append(_setting(spec, "smooth", 3))
            if cures and (spec.noise < forms.smoothing_noise() or spec.noise_mode == "edge"):
                yield (
                    f"The degrees {'may' if spec.noise else 'will'} bunch around a few values "
                    f"(combing), unlike a real graph's. {' or '.join(cures)} smooths them."
                )
