"""The Kronecker models, each with the sampler that makes its edges."""

from collections.abc import Callable

from kron_spark.core.errors import BadInput
from kron_spark.core.models.bernoulli import Bernoulli
from kron_spark.core.models.descent import Descent
from kron_spark.core.models.exact import Exact
from kron_spark.core.models.out_degree import OutDegree
from kron_spark.core.models.reciprocity import Reciprocal
from kron_spark.core.models.redraw import Redraw
from kron_spark.core.models.sampler import Sampler
from kron_spark.core.sampling.blocks import BLOCK_DRAWS
from kron_spark.core.spec.rules import MAX_LEVELS
from kron_spark.core.spec.spec import Spec

SAMPLERS: dict[str, Callable[[Spec, int], Sampler]] = {
    "descent": Descent,
    "bernoulli": Bernoulli,
    "exact": Exact,
}


def check_fits_int64(spec: Spec) -> None:
    """Raises `BadInput` for a graph that can be planned but not generated."""
    if not spec.fits_int64:
        raise BadInput(
            f"this graph passes 2^{MAX_LEVELS} ids or edges, too many for 64-bit columns; "
            "plan can describe it, but generating needs fewer factors"
        )


def base_sampler(spec: Spec) -> Sampler:
    """A spec's sampler, with no work done. With `redraw` it serves only to partition the work."""
    if spec.reciprocity is not None:
        return Reciprocal(spec, base_sampler(spec.pairs))
    return (SAMPLERS[spec.model] if spec.out_degree is None else OutDegree)(spec, BLOCK_DRAWS)


def redraw_sampler(spec: Spec) -> Redraw:
    """The sampler for `--duplicates redraw`, before its counting passes have found its end."""
    return Redraw(spec.pairs, BLOCK_DRAWS, directions=None if spec.reciprocity is None else spec)
