"""From a spec to its sampler."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from kron_spark.core.compatibility import MAX_LEVELS, MAX_VERTICES
from kron_spark.core.errors import BadInput
from kron_spark.core.models.bernoulli import Bernoulli
from kron_spark.core.models.descent import Descent
from kron_spark.core.models.exact import Exact
from kron_spark.core.models.redraw import Redraw, Tally, Window, find_end
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.sampling.blocks import BLOCK_DRAWS
from kron_spark.core.spec import Spec
from kron_spark.engines.base import Engine, Stage
from kron_spark.jobs.partitioning import Partitioning
from kron_spark.theory.distinct_edges import check_model

MODELS: dict[str, Callable[[Spec, int], Sampler]] = {
    "descent": Descent,
    "bernoulli": Bernoulli,
    "exact": Exact,
}


def base_sampler(spec: Spec) -> Sampler:
    """A sampler that is ready at once. With `redraw` it is good for laying out the work only."""
    if max(spec.vertex_count, spec.draws) > MAX_VERTICES:
        raise BadInput(
            f"this graph passes 2^{MAX_LEVELS} ids or edges, too many for 64-bit columns; "
            "plan can describe it, but generating needs fewer factors"
        )
    return MODELS[spec.model](spec, BLOCK_DRAWS)


def sampler_for(spec: Spec, engine: Engine) -> Sampler:
    """With `redraw`, this runs the counting passes on the engine."""
    check_model(spec)
    if spec.duplicates != "redraw":
        return base_sampler(spec)
    sampler = Redraw(spec, BLOCK_DRAWS)
    count = Partitioning(sampler).edge_tasks

    def tally_partitions(window: Window) -> Iterable[Tally]:
        work = partial(sampler.tally, window, count=count)
        return engine.map(Stage("count distinct edges", range(count), work, spec.draws, "draws"))

    return replace(sampler, end=find_end(spec.draws, tally_partitions))
