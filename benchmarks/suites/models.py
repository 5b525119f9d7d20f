"""The suites that time the other models, and types, time and communities."""

from commands import DEFAULT_SUBMIT, command, local, script
from measure import OUTPUT, ROOT, Case
from targets import Suite, Target, memory, memory_ratio, per_edge_ratio, time_ratio

RECTANGULAR = f"--config {ROOT}/benchmarks/rectangular.toml"
# Each model's flags give about 2^28 draws. The number limits its time per edge over plain's.
MODELS = {
    "noisy": ("--scale 24 --noise 0.1", 1.1),
    "smooth 3": ("--scale 22 --smooth 3 --edges 268435456", 1.4),
    "smooth 3,3,3,3,3": ("--scale 16 --smooth 3,3,3,3,3 --edges 268435456", 2.5),
    "bernoulli": ("--scale 24 --model bernoulli --initiator 0.98,0.58,0.58,0.105", 2.5),
    "redraw": ("--scale 24 --duplicates redraw", 2.5),
}
# These two need kernels that the other models do not.
WARM_UP_FLAGS = [MODELS["bernoulli"][0], MODELS["redraw"][0]]
COMMUNITY_MODELS = {
    "one size": "--communities 128:0.7",
    "auto": "--communities auto:0.6",
    "reciprocity": "--reciprocity 0.5",
}
YEAR = "2024-01-01,2025-01-01"
STARS = "3,4,5,9,16,81"


def first_snapshot(name: str, flags: str) -> list[str]:
    """The command that writes a dataset as of its first moment, so that every change is to come."""
    return command(f"vertices {flags} --time {YEAR} --as-of 2024-01-01 --output {name}")


SUITES = {
    "models": Suite(
        [
            Case("plain", local("--scale 24 --tables edges")),
            *(Case(name, local(f"{flags} --tables edges")) for name, (flags, _) in MODELS.items()),
        ],
        [
            *(
                per_edge_ratio(f"{name} over plain", name, "plain", most)
                for name, (_, most) in MODELS.items()
            ),
            *(memory(name, 1) for name in MODELS),
        ],
        before=[local(f"{flags} --scale 16 --tables edges") for flags in WARM_UP_FLAGS],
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
    "types": Suite(
        [
            Case("plain edges 23", local("--scale 23 --tables edges")),
            *(
                Case(name, local(f"{RECTANGULAR} --tables edges/{name}"))
                for name in ("tall", "wide")
            ),
            *(
                Case(f"shop {factor}, all tables", local(f"--preset shop --scale-factor {factor}"))
                for factor in (10, 100)
            ),
        ],
        [
            *(
                time_ratio(f"{name} over plain", name, "plain edges 23", most=1.3)
                for name in ("tall", "wide")
            ),
            memory_ratio(
                "memory at ten times the size", "shop 100, all tables", "shop 10, all tables"
            ),
        ],
        [local("--preset shop")],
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
            Target(
                "thousand changes a second", lambda seen: 1e-3 / seen["replay"].per_edge, least=300
            ),
            Target(
                "those at --rate 1000",
                lambda seen: 1 / seen["replay at 1000"].per_edge,
                least=950,
                most=1050,
            ),
        ],
        [
            first_snapshot("23", "--scale 23"),
            first_snapshot("tenth", "--scale 23 --scale-factor 0.1"),
            first_snapshot("start", "--scale 17 --updates 1 --edge-property w:double"),
            command("changes start --output stream"),
        ],
    ),
    "communities": Suite(
        [
            Case("plain", local("--scale 24 --tables edges")),
            *(
                Case(name, local(f"--scale 24 --tables edges {flags}"))
                for name, flags in COMMUNITY_MODELS.items()
            ),
            *(
                Case(
                    f"{name}, blocks {scale}", script("sample_blocks.py", scale, *flags.split()), 1
                )
                for name, flags in COMMUNITY_MODELS.items()
                for scale in (24, 36)
            ),
        ],
        [
            *(
                time_ratio(f"{name} over plain", name, "plain", most=1.5)
                for name in COMMUNITY_MODELS
            ),
            *(
                per_edge_ratio(
                    f"{name}, per draw: 36 over 24", f"{name}, blocks 36", f"{name}, blocks 24", 1.5
                )
                for name in COMMUNITY_MODELS
            ),
        ],
        [local(f"--scale 16 --tables edges {flags}") for flags in COMMUNITY_MODELS.values()],
    ),
}
