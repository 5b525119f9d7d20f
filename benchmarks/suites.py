"""What is measured, and the ratios that it is held to."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from measure import OUTPUT, ROOT, WORK, Case, Figures

GB = 1e9
RELEASE = ROOT / "build/released"
RECTANGULAR = f"--config {ROOT}/benchmarks/rectangular.toml"
DEFAULT_SUBMIT = ["spark-submit", "--master", "local[2]", "--driver-memory", "8g"]
SUBMIT = [
    *("spark-submit", "--properties-file", str(ROOT / "conf/laptop.properties")),
    *("--master", "local[2]"),
]


@dataclass(frozen=True)
class Target:
    name: str
    value: Callable[[Mapping[str, Figures]], float]
    least: float = -float("inf")
    most: float = float("inf")


@dataclass(frozen=True)
class Suite:
    cases: Sequence[Case]
    targets: Sequence[Target]
    before: Sequence[Sequence[str]] = ()  # untimed: these fill the compile cache, or make inputs


def command(words: str) -> list[str]:
    return [sys.executable, "-m", "kron_spark", *words.split(), "--json"]


def local(flags: str, workers: int = 2) -> list[str]:
    return command(f"generate {flags} --workers {workers} --output {OUTPUT}")


def as_released(words: list[str]) -> list[str]:
    return ["env", f"PYTHONPATH={RELEASE}", *words]


def released(flags: str) -> list[str]:
    return as_released(local(flags))


def submitted(flags: str) -> list[str]:
    return [*SUBMIT, str(ROOT / "jobs/generate.py"), *flags.split(), "--output", OUTPUT, "--json"]


def script(name: str, *arguments: object) -> list[str]:
    return [sys.executable, str(ROOT / "benchmarks" / name), *map(str, arguments)]


def spark_sql(scale: int) -> Case:
    job = [str(ROOT / "benchmarks/peers/spark_sql.py"), str(scale), OUTPUT]
    return Case(
        f"Spark SQL {scale}",
        [*DEFAULT_SUBMIT, *job],
        rounds=1,
    )


def time_ratio(name: str, over: str, under: str, **bounds: float) -> Target:
    return Target(name, lambda seen: seen[over].seconds / seen[under].seconds, **bounds)


def per_edge_ratio(name: str, over: str, under: str, most: float) -> Target:
    return Target(name, lambda seen: seen[over].per_edge / seen[under].per_edge, most=most)


def memory_ratio(name: str, over: str, under: str) -> Target:
    return Target(name, lambda seen: seen[over].peak_bytes / seen[under].peak_bytes, most=1.5)


def memory(case: str, most: float) -> Target:
    return Target(f"{case}: GB of memory", lambda seen: seen[case].peak_bytes / GB, most=most)


def net_of_start_up(name: str, seen: Mapping[str, Figures]) -> float:
    return (seen[f"{name}, Spark"].seconds - seen["Spark's start-up"].seconds) / seen[name].seconds


def beyond_record(preset: str, seen: Mapping[str, Figures]) -> float:
    hub = seen[f"{preset} 36, hub"]
    return (hub.peak_bytes - 1.5 * hub.more["record_bytes"]) / GB


def over_planned(preset: str, seen: Mapping[str, Figures]) -> float:
    return seen[f"{preset} 36, hub"].peak_bytes / seen[f"{preset} 36, hub"].more["planned_peak"]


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

# Each has about 2^28 draws, and comes with its most time per edge against plain.
MODELS = {
    "noisy": ("--scale 24 --noise 0.1", 1.1),
    "smooth 3": ("--scale 22 --smooth 3 --edges 268435456", 1.4),
    "smooth 3,3,3,3,3": ("--scale 16 --smooth 3,3,3,3,3 --edges 268435456", 2.5),
    "bernoulli": ("--scale 24 --model bernoulli --initiator 0.98,0.58,0.58,0.105", 2.5),
    "redraw": ("--scale 24 --duplicates redraw", 2.5),
}

MIXED = {
    "one size": "--communities 128:0.7",
    "auto": "--communities auto:0.6",
    "reciprocity": "--reciprocity 0.5",
}
LAKES = ("delta", "iceberg")
# SNAP's as20graph.txt, if you have it. Otherwise a generated graph of its size stands in.
REAL_GRAPH = os.environ.get("REAL_GRAPH", f"{WORK}/stand-in")
YEAR = "2024-01-01,2025-01-01"
STARS = "3,4,5,9,16,81"


def answered(dataset: str, algorithms: str) -> list[str]:
    return command(f"answers {dataset} --algorithms {algorithms} --workers 2 --output {OUTPUT}")


def exported(dataset: str) -> list[str]:
    return command(f"export {WORK}/{dataset} --to snap --workers 2 --output {OUTPUT}/edges.txt")


FIT_24 = command(f"fit {WORK}/large --output {OUTPUT}/twin.toml")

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
    "models": Suite(
        [
            Case("plain", local("--scale 24 --tables edges")),
            *(Case(name, local(f"{flags} --tables edges")) for name, (flags, _) in MODELS.items()),
        ],
        [
            *(
                per_edge_ratio(f"{n} over plain", n, "plain", most)
                for n, (_, most) in MODELS.items()
            ),
            *(memory(name, 1) for name in MODELS),
        ],
        before=[local(f"{flags} --scale 16 --tables edges") for flags, _ in [*MODELS.values()][3:]],
    ),
    "lakes": Suite(
        [Case(name, local(f"--scale 24 --format {name}")) for name in ("parquet", *LAKES)],
        [time_ratio(f"{name} over parquet", name, "parquet", most=1.15) for name in LAKES],
        before=[local(f"--scale 12 --format {name}") for name in LAKES],
    ),
    "stats": Suite(
        [
            Case("edges 24", local("--scale 24 --tables edges")),
            Case("stats 24", command(f"stats {WORK}/large --workers 2")),
            Case(
                "stats 24, first release", as_released(command(f"stats {WORK}/large --workers 2"))
            ),
            Case("stats 24, scrambled", command(f"stats {WORK}/scrambled --workers 2")),
            Case("stats, a tenth of the edges", command(f"stats {WORK}/small --workers 2")),
            Case("explorer, scale 14", script("explorer_redraw.py"), note="one redraw in Chromium"),
        ],
        [
            time_ratio("stats over generating the edges", "stats 24", "edges 24", most=2),
            time_ratio(
                "stats over the first release", "stats 24", "stats 24, first release", most=1.15
            ),
            Target(
                "memory at ten times the edges",
                lambda s: s["stats 24"].peak_bytes / s["stats, a tenth of the edges"].peak_bytes,
                most=1.5,
            ),
            Target("seconds to redraw", lambda seen: seen["explorer, scale 14"].seconds, most=0.34),
        ],
        before=[
            command(f"edges --scale 24 --output {WORK}/large"),
            command(f"edges --scale 24 --scramble --output {WORK}/scrambled"),
            command(f"edges --scale 21 --edges 26843546 --output {WORK}/small"),
            command(f"stats {WORK}/small"),
            script("peers/released.py", RELEASE),
            as_released(command(f"stats {WORK}/small")),
        ],
    ),
    "types": Suite(
        [
            Case("plain edges 23", local("--scale 23 --tables edges")),
            *(
                Case(name, local(f"{RECTANGULAR} --tables edges/{name}"))
                for name in ("tall", "wide")
            ),
            *(
                Case(f"shop {x}, all tables", local(f"--preset shop --scale-factor {x}"))
                for x in (10, 100)
            ),
        ],
        [
            *(
                time_ratio(f"{n} over plain", n, "plain edges 23", most=1.3)
                for n in ("tall", "wide")
            ),
            memory_ratio(
                "memory at ten times the size", "shop 100, all tables", "shop 10, all tables"
            ),
        ],
        [local("--preset shop")],
    ),
    "time": Suite(
        [
            Case(
                "timestamp 23",
                local(f"--scale 23 --tables edges --edge-property t:timestamp:{YEAR}"),
            ),
            Case("time 23", local(f"--scale 23 --tables edges --time {YEAR}")),
            Case("snapshot 23", local(f"--scale 23 --tables vertices,edges --time {YEAR}")),
            *(
                Case(f"changes {name}", command(f"changes {name} --workers 2 --output {OUTPUT}"))
                for name in ("23", "tenth")
            ),
            Case("replay", script("replaying.py", "stream"), note="with a double, and updates"),
            Case("replay at 1000", script("replaying.py", "stream", 1000, 10_000), rounds=1),
        ],
        [
            time_ratio("--time over one timestamp", "time 23", "timestamp 23", most=2),
            time_ratio("366 batches over the snapshot", "changes 23", "snapshot 23", most=3),
            memory_ratio("memory at ten times the size", "changes 23", "changes tenth"),
            Target("thousand changes a second", lambda s: 1e-3 / s["replay"].per_edge, least=300),
            Target("those at --rate 1000", lambda s: 1 / s["replay at 1000"].per_edge, 950, 1050),
        ],
        [
            *(
                command(f"vertices {flags} --time {YEAR} --as-of 2024-01-01 --output {name}")
                for name, flags in {
                    "23": "--scale 23",
                    "tenth": "--scale 23 --scale-factor 0.1",
                    "start": "--scale 17 --updates 1 --edge-property w:double",
                }.items()
            ),
            command("changes start --output stream"),
        ],
    ),
    "communities": Suite(
        [
            Case("plain", local("--scale 24 --tables edges")),
            *(Case(n, local(f"--scale 24 --tables edges {flags}")) for n, flags in MIXED.items()),
            *(
                Case(f"{name}, blocks {k}", script("sample_blocks.py", k, *flags.split()), 1)
                for name, flags in MIXED.items()
                for k in (24, 36)
            ),
        ],
        [
            *(time_ratio(f"{name} over plain", name, "plain", most=1.5) for name in MIXED),
            *(
                per_edge_ratio(
                    f"{n}, per draw: 36 over 24", f"{n}, blocks 36", f"{n}, blocks 24", 1.5
                )
                for n in MIXED
            ),
        ],
        [local(f"--scale 16 --tables edges {flags}") for flags in MIXED.values()],
    ),
    "answers": Suite(
        [
            Case("bfs, pr, wcc", answered("22", "bfs,pr,wcc")),
            Case("NetworKit", script("peers/networkit_answers.py", "22"), note="nothing written"),
            *(Case(name, answered("22", name), rounds=1) for name in ("cdlp", "lcc")),
            Case("sssp", answered("weighted", "sssp"), rounds=1),
        ],
        [
            time_ratio("time over NetworKit's", "bfs, pr, wcc", "NetworKit", most=1),
            Target(
                "bytes of memory per edge",
                lambda seen: seen["bfs, pr, wcc"].peak_bytes / seen["bfs, pr, wcc"].edges,
                most=24,
            ),
        ],
        [
            *(
                command(f"generate --preset graphalytics {flags} --output {name}")
                for name, flags in {
                    "22": "--scale 22",
                    "weighted": "--scale 22 --edge-property weight:double",
                    "small": "--scale 8 --edge-property weight:double",
                }.items()
            ),
            answered("small", "bfs,pr,wcc,cdlp,lcc,sssp"),
        ],
    ),
    "shop": Suite(
        [
            Case("shop 50", local("--preset shop --scale-factor 50 --tables vertices,edges")),
            Case(
                "dbldatagen",
                [*DEFAULT_SUBMIT, str(ROOT / "benchmarks/peers/dbldatagen_shop.py"), "50", OUTPUT],
                rounds=1,
            ),
        ],
        [time_ratio("times faster than dbldatagen", "dbldatagen", "shop 50", least=25)],
        [local("--preset shop")],
    ),
    "reading": Suite(
        [
            Case("6 million lines", command("stats 6.txt")),
            Case("60 million lines", command("stats 60.txt")),
            Case("the same, first release", as_released(command("stats 60.txt"))),
        ],
        [
            time_ratio(
                "time over the release's", "60 million lines", "the same, first release", most=1
            ),
            memory_ratio("memory at ten times the lines", "60 million lines", "6 million lines"),
        ],
        [
            script("peers/released.py", RELEASE),
            *(script("edge_text.py", lines, f"{lines}.txt") for lines in (6, 60)),
            command("stats 6.txt"),
            as_released(command("stats 6.txt")),
        ],
    ),
    "fit": Suite(
        [
            Case("fit", command(f"fit {REAL_GRAPH} --output {OUTPUT}/twin.toml"), rounds=1),
            Case("fit --plain", command(f"fit {REAL_GRAPH} --plain --output {OUTPUT}/twin.toml")),
            Case("stats --triangles", command(f"stats {REAL_GRAPH} --triangles")),
            Case("fit 24", FIT_24, rounds=1),
            Case("fit 24, first release", as_released(FIT_24), rounds=1),
        ],
        [
            time_ratio("fit over stats", "fit", "stats --triangles", most=30),
            time_ratio("fit --plain over stats", "fit --plain", "stats --triangles", most=3),
            time_ratio("fit 24 over the release's", "fit 24", "fit 24, first release", most=3),
            memory("fit 24", 2),
        ],
        before=[
            command(f"edges --scale 24 --output {WORK}/large"),
            command(f"edges --scale 13 --edges 14000 {MIXED['auto']} --output stand-in"),
            command("edges --scale 9 --output small"),
            script("peers/released.py", RELEASE),
            as_released(command(f"fit small --output {OUTPUT}/twin.toml")),
            command(f"fit {REAL_GRAPH} --output {OUTPUT}/twin.toml"),
        ],
    ),
    "exact": Suite(
        [
            Case("exact stream", script("stream_exact.py", STARS), 1, "nothing written"),
            Case("exact stream, 50 times more", script("stream_exact.py", f"{STARS},25"), 1),
            Case("scipy.sparse.kron", script("peers/scipy_kron.py", STARS), 1, "both triangles"),
        ],
        [
            Target(
                "times more entries per second than SciPy",
                lambda seen: seen["scipy.sparse.kron"].per_edge / seen["exact stream"].per_edge,
                least=3,
            ),
            memory("exact stream, 50 times more", 0.5),
        ],
        before=[script("stream_exact.py", "3,4")],
    ),
    "export": Suite(
        [
            Case("export snap 24", exported("24")),
            Case("export snap 24, first release", as_released(exported("24"))),
            Case("DuckDB COPY 24", script("peers/duckdb_copy.py", f"{WORK}/24", OUTPUT), rounds=1),
        ],
        [
            time_ratio("times faster than DuckDB", "DuckDB COPY 24", "export snap 24", least=1),
            time_ratio(
                "over the first release",
                "export snap 24",
                "export snap 24, first release",
                most=1.15,
            ),
            memory("export snap 24", 1),
        ],
        before=[
            *(command(f"edges --scale {scale} --output {WORK}/{scale}") for scale in (10, 24)),
            exported("10"),
            script("peers/released.py", RELEASE),
            as_released(exported("10")),
        ],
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
