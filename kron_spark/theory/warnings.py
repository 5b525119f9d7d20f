"""A plan's warnings, in plain words."""

import math
from collections.abc import Iterator

from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.sizes import MAX_LEVELS
from kron_spark.core.graph.vertex_type import VertexType
from kron_spark.core.spec.rules import max_noise
from kron_spark.core.units import format_bytes
from kron_spark.theory.prediction import Prediction
from kron_spark.theory.seshadhri import ClosedForms
from kron_spark.theory.sizes import MAX_RECORD_BYTES

NOTABLE_SHARE = 0.1
NOTABLE_SKEW = 0.1
MAX_SKEW = 0.5  # One row of the initiator then has all the weight.
MIN_COMBED_LEVELS = 8
ADVISED_SMOOTH = 3
FATES_OF_REPEATS = {"drop": "be dropped", "keep": "be kept", "redraw": "be drawn again"}
SNAPSHOT_CAVEAT = (
    "The degrees, loops and repeats are those of the graph at the end, without its deletes."
)


def vertex_type_warnings(vertex_type: VertexType, isolated: float) -> Iterator[str]:
    """The warnings about a vertex type of a typed graph."""
    if isolated >= NOTABLE_SHARE * vertex_type.count:
        share = isolated / vertex_type.count
        yield f"{share:.0%} will have no edge. They {_fate_of_isolated(vertex_type)}."


def edge_type_warnings(edge_type: EdgeType, prediction: Prediction, record: int) -> Iterator[str]:
    """The warnings about an edge type. `record` is the largest adjacency record that is written."""
    if not edge_type.fits_int64:
        yield f"This graph cannot be generated: it passes 2^{MAX_LEVELS} ids or edges."
    # In a typed graph, other edge types may reach the vertices that this one misses.
    isolated_share = prediction.isolated / edge_type.source.count
    if isolated_share >= NOTABLE_SHARE and not edge_type.name:
        fate = _fate_of_isolated(edge_type.source)
        yield f"{isolated_share:.0%} of the vertices will have no edge. They {fate}."
    repeated_share = prediction.repeats / prediction.draws if prediction.repeats else 0
    if repeated_share >= NOTABLE_SHARE:
        fate = FATES_OF_REPEATS[edge_type.duplicates]
        yield f"{repeated_share:.0%} of the draws will repeat an edge, and {fate}."
    if record > MAX_RECORD_BYTES:
        yield (
            f"The largest adjacency record will take {format_bytes(record)}, more than "
            "Spark's 2 GB. Use --tables vertices,edges."
        )
    if _has_combing(edge_type):
        cures = _cures_for_combing(edge_type)
        if cures:
            yield (
                f"The degrees {'may' if edge_type.noise else 'will'} bunch around a few values "
                f"(combing), unlike a real graph's. {' or '.join(cures)} smooths them."
            )


def _fate_of_isolated(vertex_type: VertexType) -> str:
    return "are left out" if vertex_type.drop_isolated else "stay, unless you give --drop-isolated"


def _has_combing(edge_type: EdgeType) -> bool:
    """Whether the degrees bunch around a few values, as a skewed 2×2 initiator's do."""
    if not edge_type.model.is_random or len(edge_type.initiator) != 2:
        return False
    if edge_type.smooth or edge_type.out_degree or edge_type.communities:
        return False
    forms = ClosedForms.of(edge_type)
    if not NOTABLE_SKEW <= forms.skew < MAX_SKEW or edge_type.levels < MIN_COMBED_LEVELS:
        return False
    return edge_type.noise < forms.smoothing_noise() or edge_type.noise_mode == "edge"


def _cures_for_combing(edge_type: EdgeType) -> list[str]:
    cures = []
    noise = math.ceil(100 * ClosedForms.of(edge_type).smoothing_noise()) / 100
    if noise <= max_noise(edge_type.initiator, edge_type.model.flips_coins):
        cures.append(_setting(edge_type, "noise", noise))
    if edge_type.model.has_draws:
        cures.append(_setting(edge_type, "smooth", ADVISED_SMOOTH))
    return cures


def _setting(edge_type: EdgeType, name: str, value: float) -> str:
    """A flag as advice. A named type gets a key, since a flag would lose to the type's own key."""
    return f"{name} = {value:g}" if edge_type.name else f"--{name} {value:g}"
