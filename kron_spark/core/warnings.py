"""Warnings about graph flags that are valid, but will hardly do what was meant."""

from collections.abc import Iterator

from kron_spark.core.spec import Spec


def spec_warnings(spec: Spec) -> Iterator[str]:
    """The warnings that a spec deserves, as sentences."""
    if spec.noise and spec.noise_mode == "edge":
        yield (
            "--noise-mode edge does not smooth the degrees: noise drawn for every edge averages "
            "out, and gives the same graph as no noise. Use --noise-mode level"
        )
    order, powers = len(spec.initiator), range(1, 11)
    for size in sorted(set(spec.smooth)):
        if any(size**one == order**other for one in powers for other in powers):
            yield (
                f"--smooth {size} cannot smooth a {order}×{order} initiator: its grid lines up "
                f"with the initiator's own. Use a size such as {3 if order % 3 else 2}"
            )
    if spec.noise_mode != "level" and not spec.noise:
        yield f"--noise-mode {spec.noise_mode} does nothing without --noise, such as --noise 0.1"
    if not spec.traits.is_random or spec.edges is not None or spec.edge_factor is not None:
        return
    total, ids, cells = spec.initiator_sum, spec.src_count, spec.src_count * spec.dst_count
    if spec.draws == 0:
        yield f"the initiator sums to {total:g}, so at this scale expect no edges"
    elif spec.traits.has_draws and not spec.sums_to_one and not ids / 20 <= spec.draws <= cells:
        yield (
            f"the initiator sums to {total:g} and not to 1, so its sum^K decides the draws: "
            f"{spec.draws:,} for {ids:,} vertices. --edge-factor or --edges sets another number"
        )
