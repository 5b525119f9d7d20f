"""The plan of a typed graph, put together from those of its types."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from kron_spark.core.spec.spec import Spec
from kron_spark.core.tables import Role, table_name
from kron_spark.theory import sizes
from kron_spark.theory.isolated import expected_isolated
from kron_spark.theory.plan import NOTABLE_SHARE, Plan

SUMMED = (
    "edges",
    "draws",
    "self_loops",
    "repeated_edges",
    "shuffle_bytes",
    "shuffle_records",
    "shuffle_blocks",
)
LARGEST = ("largest_degree", "largest_record_bytes", "worker_memory_bytes")
OF_AN_EDGE_TYPE = (*SUMMED[:4], "largest_degree", "degree_histogram", "standard_errors")


def combined(spec: Spec, plans: Mapping[str, Plan]) -> Plan:
    """The whole graph's plan. `plans` has each type's, made as if no vertex were dropped."""
    types: dict[str, dict[str, Any]] = {}
    warnings, table_bytes = [], {}
    for name, vertices in spec.vertex_types.items():
        count, (isolated, error) = vertices.vertex_count, expected_isolated(spec, name)
        dropped = round(isolated) * spec.drop_isolated
        types[name] = {"ids": count, "vertices": count - dropped}
        types[name] |= {"isolated_vertices": round(isolated) - dropped}
        types[name] |= {"standard_errors": {"isolated_vertices": error} if error else {}}
        if isolated >= NOTABLE_SHARE * count:
            fate = "are left out" if spec.drop_isolated else "stay, unless you give --drop-isolated"
            warnings.append(f"{name}: {isolated / count:.0%} will have no edge. They {fate}.")
    for name, edges in spec.edge_types.items():
        types[name] = {"from": edges.source.name, "to": edges.target.name}
        types[name] |= {key: getattr(plans[name], key) for key in OF_AN_EDGE_TYPE}
        warnings += (f"{name}: {warning}" for warning in plans[name].warnings)
    for name, own in plans.items():
        for role, size in own.table_bytes.items():
            kept = types[name]["vertices"] / own.ids if role == Role.VERTICES.value else 1
            table_bytes[table_name(role, name)] = max(sizes.FOOTER_BYTES, round(size * kept))
    degrees: Counter[int] = Counter()
    for name in spec.edge_types:
        degrees.update(dict(plans[name].degree_histogram))
    hungriest = max(plans.values(), key=lambda each: (each.worker_memory_bytes, each.shuffle_bytes))
    totals: dict[str, Any] = {key: sum(getattr(p, key) for p in plans.values()) for key in SUMMED}
    totals |= {key: max(getattr(p, key) for p in plans.values()) for key in LARGEST}
    for key in ("ids", "vertices", "isolated_vertices"):
        totals[key] = sum(types[name][key] for name in spec.vertex_types)
    return replace(
        hungriest,
        **totals,
        degree_histogram=sorted(degrees.items()),
        bytes=sum(table_bytes.values()),
        table_bytes={name: table_bytes[name] for name in spec.tables if name in table_bytes},
        nonzeros=None,
        triangles=None,
        densification_exponent=None,
        standard_errors={},
        warnings=warnings,
        types=types,
    )
