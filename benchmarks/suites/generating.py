"""The suites that time a plain graph: against peers, at large scales, and in each format."""

import os
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from commands import DEFAULT_SUBMIT, FIRST_RELEASE, as_released, local, script, submitted, unpack
from measure import OUTPUT, ROOT, Case, Measurement
from targets import GB, Suite, Target, memory, per_edge_ratio, time_ratio


class ReleaseRun(NamedTuple):
    """A graph that is timed beside the first release, with its targets."""

    flags: str
    min_speed_up: float
    max_gigabytes: float
    note: str = "all three tables"


PEER_NOTE = "one thread, nothing written"
PRESETS = ("graphalytics", "graph500")
ENCODERS = ("PyArrow", "DuckDB", "arrow-rs")
AGAINST_RELEASE = {
    "edges 26": ReleaseRun("--scale 26 --tables edges", 1.5, 0.6, note=""),
    "graphalytics 24": ReleaseRun("--preset graphalytics --scale 24", 2.2, 1.2),
    "graph500 22": ReleaseRun("--preset graph500 --scale 22", 2.5, 1),
    "lab41 20": ReleaseRun("--preset lab41 --scale 20", 1, 0.8),
}
ON_SPARK = ("graphalytics 24", "graph500 22")
BUILT_PEER_CORES = {"GAP": 2, "Graph500": 1}
LAKES = ("delta", "iceberg")


def built_peers() -> list[Case]:
    """The programs that you have built: GAP=…/converter and GRAPH500=…/graph500_reference_bfs."""
    cases = []
    for name, cores in BUILT_PEER_CORES.items():
        program = os.environ.get(name.upper())
        if program:
            words = script("peers/built.py", name.lower(), program, 24)
            cases.append(Case(f"{name} 24", words, cores, "nothing written"))
    return cases


def spark_sql(scale: int) -> Case:
    job = [str(ROOT / "benchmarks/peers/spark_sql.py"), str(scale), OUTPUT]
    return Case(f"Spark SQL {scale}", [*DEFAULT_SUBMIT, *job], rounds=1)


def net_of_start_up(name: str, seen: Mapping[str, Measurement]) -> float:
    """A case's time on Spark without Spark's start-up, over its local time."""
    return (seen[f"{name}, Spark"].seconds - seen["Spark's start-up"].seconds) / seen[name].seconds


def beyond_record(preset: str, seen: Mapping[str, Measurement]) -> float:
    """The GB that the hub's task holds beyond one and a half times its record."""
    hub = seen[f"{preset} 36, hub"]
    return (hub.peak_bytes - 1.5 * hub.more["record_bytes"]) / GB


def over_planned(preset: str, seen: Mapping[str, Measurement]) -> float:
    """The peak memory of the hub's task, over the peak that `plan` gives."""
    hub = seen[f"{preset} 36, hub"]
    return hub.peak_bytes / hub.more["planned_peak"]


def release_suite() -> Suite:
    cases = []
    targets = []
    before = [unpack(FIRST_RELEASE)]
    for name, run in AGAINST_RELEASE.items():
        earlier = f"{name}, first release"
        cases.append(Case(name, local(run.flags), note=run.note))
        cases.append(Case(earlier, as_released(local(run.flags)), note=run.note))
        title = f"{name}: times faster than the first release"
        targets.append(time_ratio(title, earlier, name, least=run.min_speed_up))
        warm_up = local(f"{run.flags} --scale 17")
        before += [warm_up, as_released(warm_up)]

    cases += [
        Case("lab41 20, undirected", local("--preset lab41 --scale 20 --undirected")),
        Case("edges 24", local("--scale 24 --tables edges")),
        Case("kagen 24", script("peers/kagen_rmat.py", 24), 1, PEER_NOTE, rounds=1),
        *built_peers(),
    ]
    targets.append(
        time_ratio("edges 24: times faster than kagen", "kagen 24", "edges 24", least=16)
    )

    for name in ON_SPARK:
        cases.append(Case(f"{name}, Spark", submitted(AGAINST_RELEASE[name].flags)))
        title = f"{name}: Spark less its start-up, over local"
        targets.append(Target(title, partial(net_of_start_up, name), most=1.5))
    start_up = submitted("--preset graphalytics --scale 10")
    cases.append(Case("Spark's start-up", start_up, note="scale 10"))

    targets += [memory(name, run.max_gigabytes) for name, run in AGAINST_RELEASE.items()]
    targets.append(memory("lab41 20, undirected", 0.8))
    return Suite(cases, targets, before)


def shuffle_suite() -> Suite:
    log = "event log, graph500 21"
    cases = [Case(log, script("shuffle_log.py", 21, OUTPUT), rounds=1)]
    targets = [
        Target("shuffled bytes per edge", lambda seen: seen[log].bytes / seen[log].edges, most=17),
        Target(
            "planned bytes over logged",
            lambda seen: seen[log].more["planned_bytes"],
            least=0.7,
            most=1.3,
        ),
        Target(
            "planned records over logged",
            lambda seen: seen[log].more["planned_records"],
            least=0.5,
            most=2,
        ),
    ]
    for preset in PRESETS:
        for kind in ("map", "reduce"):
            small = one_task(preset, 24, kind)
            large = one_task(preset, 36, kind)
            cases += [small, large]
            title = f"{preset} {kind}, per entry: scale 36 over 24"
            targets.append(per_edge_ratio(title, large.name, small.name, most=1.5))
        cases.append(one_task(preset, 36, "hub", rounds=1))
    for preset in PRESETS:
        title = f"{preset} hub: GB beyond 1.5 records"
        targets.append(Target(title, partial(beyond_record, preset), most=1))
    for preset in PRESETS:
        title = f"{preset} hub: peak over planned"
        targets.append(Target(title, partial(over_planned, preset), most=1.1))
    return Suite(cases, targets)


def one_task(preset: str, scale: int, kind: str, rounds: int | None = None) -> Case:
    words = script("one_task.py", preset, scale, kind, OUTPUT)
    return Case(f"{preset} {scale}, {kind}", words, cores=1, rounds=rounds)


SUITES = {
    "release": release_suite(),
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
    "shuffle": shuffle_suite(),
    "large": Suite(
        [
            *(Case(f"blocks {k}", script("sample_blocks.py", k), 1) for k in (24, 30, 36, 42)),
            Case("part 1/1000000 of 36", local("--scale 36 --part 1/1000000"), note="to its end"),
        ],
        [
            per_edge_ratio("time per draw, scale 36 over 24", "blocks 36", "blocks 24", 1.5),
            memory("blocks 42", 1),
            Target(
                "seconds for that part", lambda seen: seen["part 1/1000000 of 36"].seconds, most=10
            ),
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
