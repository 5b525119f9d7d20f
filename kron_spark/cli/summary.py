"""What is said when a dataset has been written."""

from typing import TYPE_CHECKING, Any

from kron_spark.cli.parser import Result
from kron_spark.core.spec import Spec
from kron_spark.storage.options import WriteOptions
from kron_spark.storage.uris import redacted
from kron_spark.theory.sizes import format_bytes

if TYPE_CHECKING:
    from kron_spark.storage.manifest import Manifest


def summary(options: WriteOptions, manifest: "Manifest", seconds: float) -> Result:
    spec, tables = manifest.spec, manifest.tables
    size, output = sum(tables[name].bytes for name in options.tables), redacted(options.output)
    data: dict[str, Any] = {"output": output, "seconds": seconds, "bytes": size}
    data |= {name: tables[name].rows for name in ("vertices", "edges") if name in tables}
    if spec.model == "descent":
        data["draws"] = spec.draws
    data["tables"] = {
        name: {"rows": t.rows, "bytes": t.bytes, "files": len(t.files), "checksum": t.checksum}
        for name, t in tables.items()
    }

    rate = f"{format_bytes(size / seconds)}/s"
    if "edges" in tables and options.tables != ("vertices",) and not options.resume:
        data["edges_per_second"] = tables["edges"].rows / seconds
        rate += f", {data['edges_per_second']:,.0f} edges/s"
    written = format_bytes(size) if size else "the tables"
    lines = [
        f"{output} is whole, after {seconds:.1f} s"  # An earlier run did some of the work, or all.
        if options.resume and not options.part
        else f"Wrote {written} to {output} in {seconds:.1f} s ({rate})"
    ]
    for name, table in tables.items():
        files = f"{len(table.files):,} file" + "s" * (len(table.files) != 1)
        lines.append(f"  {name:<10}{table.rows:>16,} rows{format_bytes(table.bytes):>12}  {files}")
    if options.part:
        lines.append(
            "This is part {} of {}. When all are there, --resume finishes.".format(*options.part)
        )
    elif "edges" in options.tables:
        lines += _losses(spec, tables["edges"].rows)
    return Result(data, "\n".join(lines))


def _losses(spec: Spec, edges: int) -> list[str]:
    if edges >= spec.draws or spec.model != "descent":
        return []
    causes = ["repeats"] * (spec.duplicates == "drop")
    causes += ["self-loops"] * (spec.self_loops == "drop")
    loss = f"{spec.draws - edges:,} of the {spec.draws:,} draws were dropped"
    within_reach = spec.draws <= min(2 * edges, spec.vertex_count**2 // 4)
    advice = f" For exactly {spec.draws:,} edges, give --duplicates redraw." * within_reach
    return [f"{loss} as {' or '.join(causes)}.{advice}"]
