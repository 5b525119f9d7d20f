"""The suites that time a flat graph: against peers, at large scales, and in each format."""

import os
from collections.abc import Mapping
from functools import partial

from commands import DEFAULT_SUBMIT, RELEASE, local, released, script, submitted
from measure import OUTPUT, ROOT, Case, Figures
from targets import GB, Suite, Target, memory, per_edge_ratio, time_ratio

PEER_NOTE = "one thread, nothing written"
PRESETS = ("graphalytics", "graph500")
ENCODERS = ("PyArrow", "DuckDB", "arrow-rs")
LOG = "event log, graph500 21"
# Each comes with a note, its least speed against the first release, and its most GB of memory.
AGAINST_RELEASE = {
    "edges 26": ("--scale 26 --tables edges", "", 1.5, 0.6),
    "graphalytics 24": ("--preset graphalytics --scale 24", "all three tables", 2.2, 1.2),
    "graph500 22": ("--preset graph500 --scale 22", "all three tables", 2.5, 1),
    "lab41 20": ("--preset lab41 --scale 20", "all three tables", 1, 0.8),
}
ON_SPARK = ("graphalytics 24", "graph500 22")
# GAP=…/converter and GRAPH500=…/graph500_reference_bfs add those programs, if you have built them.
BUILT_PEERS = [
    Case(
        f"{name} 24", script("peers/built.py", name.lower(), program, 24), cores, "nothing written"
    )
    for name, cores in {"GAP": 2, "Graph500": 1}.items()
    if (program := os.environ.get(name.upper()))
]
LAKES = ("delta", "iceberg")


def spark_sql(scale: int) -> Case:
    job = [str(ROOT / "benchmarks/peers/spark_sql.py"), str(scale), OUTPUT]
    return Case(
        f"Spark SQL {scale}",
        [*DEFAULT_SUBMIT, *job],
        rounds=1,
    )


def net_of_start_up(name: str, seen: Mapping[str, Figures]) -> float:
    return (seen[f"{name}, Spark"].seconds - seen["Spark's start-up"].seconds) / seen[name].seconds


def beyond_record(preset: str, seen: Mapping[str, Figures]) -> float:
    hub = seen[f"{preset} 36, hub"]
    return (hub.peak_bytes - 1.5 * hub.more["record_bytes"]) / GB


def over_planned(preset: str, seen: Mapping[str, Figures]) -> float:
    return seen[f"{preset} 36, hub"].peak_bytes / seen[f"{preset} 36, hub"].more["planned_peak"]


SUITES = {
    "release": Suite(
        [
            *(
                Case(f"{name}{suffix}", run(flags), note=note)
                for name, (flags, note, _, _) in AGAINST_RELEASE.items()
                for suffix, run in {"": local, ", first release": released}.items()
            ),
            Case("lab41 20, undirected", local("--preset lab41 --scale 20 --undirected")),
            Case("edges 24", local("--scale 24 --tables edges")),
            Case("kagen 24", script("peers/kagen_rmat.py", 24), 1, PEER_NOTE, rounds=1),
            *BUILT_PEERS,
            *(Case(f"{n}, Spark", submitted(AGAINST_RELEASE[n][0])) for n in ON_SPARK),
            Case(
                "Spark's start-up", submitted("--preset graphalytics --scale 10"), note="scale 10"
            ),
        ],
        [
            *(
                time_ratio(
                    f"{name}: times faster than the first release",
                    f"{name}, first release",
                    name,
                    least=least,
                )
                for name, (_, _, least, _) in AGAINST_RELEASE.items()
            ),
            time_ratio("edges 24: times faster than kagen", "kagen 24", "edges 24", least=16),
            *(
                Target(
                    f"{n}: Spark less its start-up, over local",
                    partial(net_of_start_up, n),
                    most=1.5,
                )
                for n in ON_SPARK
            ),
            *(memory(name, most) for name, (_, _, _, most) in AGAINST_RELEASE.items()),
            memory("lab41 20, undirected", 0.8),
        ],
        before=[
            script("peers/released.py", RELEASE),
            *(
                run(f"{flags} --scale 17")
                for flags, *_ in AGAINST_RELEASE.values()
                for run in (local, released)
            ),
        ],
    ),
    "local": Suite(
        [
            Case("edges 26", local("--scale 26 --tables edges")),
            Case("edges 26, one worker", local("--scale 26 --tables edges", 1), 1),
            Case("NetworKit 20", script("peers/networkit_rmat.py", 20), 1, PEER_NOTE, rounds=1),
            Case("generate 10", local("--scale 10")),
            Case("imports", script("peers/imports.py"), note="and one cached kernel"),
        ],
        [
            time_ratio("two workers over one", "edges 26, one worker", "edges 26", least=1.8),
            time_ratio("generate 10 over imports", "generate 10", "imports", most=1.5),
        ],
        before=[local("--scale 18"), script("peers/imports.py")],
    ),
    "encoders": Suite(
        [Case(name, script("encoders.py", name, OUTPUT), 1) for name in ("ours", *ENCODERS)],
        [time_ratio(f"times faster than {name}", name, "ours", least=1) for name in ENCODERS],
    ),
    "shuffle": Suite(
        [
            Case("event log, graph500 21", script("shuffle_log.py", 21, OUTPUT), rounds=1),
            *(
                Case(
                    f"{preset} {scale}, {kind}",
                    script("one_task.py", preset, scale, kind, OUTPUT),
                    1,
                    rounds=1 if kind == "hub" else None,
                )
                for preset in PRESETS
                for kind, scale in (
                    ("map", 24),
                    ("map", 36),
                    ("reduce", 24),
                    ("reduce", 36),
                    ("hub", 36),
                )
            ),
        ],
        [
            Target(
                "shuffled bytes per edge", lambda seen: seen[LOG].bytes / seen[LOG].edges, most=17
            ),
            Target(
                "planned bytes over logged", lambda seen: seen[LOG].more["planned_bytes"], 0.7, 1.3
            ),
            Target(
                "planned records over logged",
                lambda seen: seen[LOG].more["planned_records"],
                0.5,
                2,
            ),
            *(
                per_edge_ratio(
                    f"{p} {kind}, per entry: scale 36 over 24",
                    f"{p} 36, {kind}",
                    f"{p} 24, {kind}",
                    1.5,
                )
                for p in PRESETS
                for kind in ("map", "reduce")
            ),
            *(
                Target(f"{p} hub: GB beyond 1.5 records", partial(beyond_record, p), most=1)
                for p in PRESETS
            ),
            *(
                Target(f"{p} hub: peak over planned", partial(over_planned, p), most=1.1)
                for p in PRESETS
            ),
        ],
    ),
    "large": Suite(
        [
            *(Case(f"blocks {k}", script("sample_blocks.py", k), 1) for k in (24, 30, 36, 42)),
            Case("part 1/1000000 of 36", local("--scale 36 --part 1/1000000"), note="to its end"),
        ],
        [
            per_edge_ratio("time per draw, scale 36 over 24", "blocks 36", "blocks 24", 1.5),
            memory("blocks 42", 1),
            Target("seconds for that part", lambda s: s["part 1/1000000 of 36"].seconds, most=10),
        ],
        before=[script("sample_blocks.py", 42)],
    ),
    "lakes": Suite(
        [Case(name, local(f"--scale 24 --format {name}")) for name in ("parquet", *LAKES)],
        [time_ratio(f"{name} over parquet", name, "parquet", most=1.15) for name in LAKES],
        before=[local(f"--scale 12 --format {name}") for name in LAKES],
    ),
    "spark": Suite(
        [Case("spark-submit 22", submitted("--scale 22")), spark_sql(22)],
        [time_ratio("times faster than Spark SQL", "Spark SQL 22", "spark-submit 22", least=6)],
        before=[submitted("--scale 18")],
    ),
    "spark_large": Suite(
        [
            Case("spark-submit 24", submitted("--scale 24"), note="all three tables"),
            spark_sql(24),
            Case("spark-submit 26", submitted("--scale 26")),
            Case("local 26", local("--scale 26")),
        ],
        [
            time_ratio("times faster than Spark SQL", "Spark SQL 24", "spark-submit 24", least=20),
            time_ratio("scale 26, Spark over local", "spark-submit 26", "local 26", most=1.3),
        ],
        before=[submitted("--scale 18")],
    ),
}
