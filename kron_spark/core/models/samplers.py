"""The sampler of each model, and the one that gives an edge type's edges."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from kron_spark.core.errors import BadInput
from kron_spark.core.graph import model
from kron_spark.core.graph.edge_type import EdgeType
from kron_spark.core.graph.sizes import MAX_LEVELS
from kron_spark.core.models.bernoulli import Bernoulli
from kron_spark.core.models.descent import Descent
from kron_spark.core.models.exact import Exact
from kron_spark.core.models.out_degree import OutDegree
from kron_spark.core.models.reciprocity import Reciprocal
from kron_spark.core.models.redraw import Redraw, Tally, Window, find_end
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.sampling.blocks import BLOCK_DRAWS

SAMPLERS: dict[str, Callable[[EdgeType, int], Sampler]] = {
    model.DESCENT.name: Descent,
    model.BERNOULLI.name: Bernoulli,
    model.EXACT.name: Exact,
    model.OUT_DEGREE.name: OutDegree,
}

# Runs one counting pass: a sampler's tally of a window, for each of its partitions.
CountingPass = Callable[[Redraw, Window], Iterable[Tally]]


def check_fits_int64(edge_type: EdgeType) -> None:
    """Raises `BadInput` for edges that can be planned but not generated."""
    if not edge_type.fits_int64:
        raise BadInput(
            f"this graph passes 2^{MAX_LEVELS} ids or edges, too many for 64-bit columns; "
            "plan can describe it, but generating needs fewer factors"
        )


def base_sampler(edge_type: EdgeType) -> Sampler:
    """An edge type's sampler, with no counting pass done.

    Where `redraw` needs such passes, this sampler serves only to cut the work into tasks.
    """
    if edge_type.reciprocity is not None:
        return Reciprocal(edge_type, base_sampler(edge_type.pairs))
    return SAMPLERS[edge_type.model.name](edge_type, BLOCK_DRAWS)


def finished_sampler(edge_type: EdgeType, counting_pass: CountingPass) -> Sampler:
    """The sampler that gives an edge type's edges, after any counting passes that it needs."""
    if edge_type.duplicates != "redraw" or edge_type.model.draws_by_source:
        return base_sampler(edge_type)
    directions = None if edge_type.reciprocity is None else edge_type
    counting = Redraw(edge_type.pairs, BLOCK_DRAWS, directions=directions)
    end, left_out = find_end(edge_type.draws, partial(counting_pass, counting))
    sampler = replace(counting, end=end)
    return sampler if directions is None else Reciprocal(edge_type, sampler, left_out)
