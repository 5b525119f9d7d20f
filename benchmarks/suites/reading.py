"""The suites that time the commands which read a graph."""

import os

from commands import FIRST_RELEASE, as_released, command, local, script, unpack
from measure import OUTPUT, WORK, Case
from targets import Suite, Target, memory, memory_ratio, time_ratio

# SNAP's as20graph.txt, if you have it. Otherwise a generated graph of its size stands in.
REAL_GRAPH = os.environ.get("REAL_GRAPH", f"{WORK}/stand-in")


def graphalytics(dataset: str, flags: str) -> list[str]:
    return command(f"generate --preset graphalytics {flags} --output {dataset}")


def answered(dataset: str, algorithms: str) -> list[str]:
    return command(f"answers {dataset} --algorithms {algorithms} --workers 2 --output {OUTPUT}")


def exported(dataset: str) -> list[str]:
    return command(f"export {WORK}/{dataset} --to snap --workers 2 --output {OUTPUT}/edges.txt")


FIT_24 = command(f"fit {WORK}/large --output {OUTPUT}/twin.toml")

SUITES = {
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
            memory_ratio(
                "memory at ten times the edges", "stats 24", "stats, a tenth of the edges"
            ),
            Target("seconds to redraw", lambda seen: seen["explorer, scale 14"].seconds, most=0.34),
        ],
        before=[
            command(f"edges --scale 24 --output {WORK}/large"),
            command(f"edges --scale 24 --scramble --output {WORK}/scrambled"),
            command(f"edges --scale 21 --edges 26843546 --output {WORK}/small"),
            command(f"stats {WORK}/small"),
            unpack(FIRST_RELEASE),
            as_released(command(f"stats {WORK}/small")),
        ],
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
            unpack(FIRST_RELEASE),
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
            command("edges --scale 13 --edges 14000 --communities auto:0.6 --output stand-in"),
            command("edges --scale 9 --output small"),
            unpack(FIRST_RELEASE),
            as_released(command(f"fit small --output {OUTPUT}/twin.toml")),
            command(f"fit {REAL_GRAPH} --output {OUTPUT}/twin.toml"),
        ],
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
            graphalytics("22", "--scale 22"),
            graphalytics("weighted", "--scale 22 --edge-property weight:double"),
            graphalytics("small", "--scale 8 --edge-property weight:double"),
            answered("small", "bfs,pr,wcc,cdlp,lcc,sssp"),
        ],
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
            unpack(FIRST_RELEASE),
            as_released(exported("10")),
        ],
    ),
}
