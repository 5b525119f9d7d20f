"""The Kronecker models, each with the sampler that makes its edges."""

from collections.abc import Callable

from kron_spark.core.errors import BadInput
from kron_spark.core.models.bernoulli import Bernoulli
from kron_spark.core.models.descent import Descent
from kron_spark.core.models.exact import Exact
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.sampling.blocks import BLOCK_DRAWS
from kron_spark.core.spec import MAX_LEVELS, MAX_VERTICES, Spec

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
