"""The suite that times each command on 100 and on 1,000 tiny types."""

from commands import command, script
from measure import OUTPUT, Case
from targets import Suite, memory, time_ratio

FEW, MANY = 100, 1000


def commands(count: int) -> dict[str, list[str]]:
    """The timed commands, by name, for a graph with so many types."""
    config = f"--config {count}.toml"
    graph = f"graph-{count}"
    return {
        "plan": command(f"plan {config}"),
        "generate": command(f"generate {config} --workers 2 --output {OUTPUT}"),
        "changes": command(f"changes {graph} --every 100d --workers 2 --output {OUTPUT}"),
        "replay": script("replaying.py", f"changes-{count}"),
        "export": command(f"export {graph} --to neo4j --workers 2 --output {OUTPUT}"),
        "validate": command(f"validate {graph} --workers 2"),
        "stats": command(f"stats {graph} --workers 2"),
    }


def inputs(count: int) -> list[list[str]]:
    """The commands that write what the timed commands read."""
    return [
        script("tiny_types.py", count, f"{count}.toml"),
        command(f"generate --config {count}.toml --output graph-{count}"),
        command(f"changes graph-{count} --every 100d --output changes-{count}"),
    ]


SUITES = {
    "many-types": Suite(
        [
            Case(f"{name} {count}", commands(count)[name])
            for name in commands(FEW)
            for count in (FEW, MANY)
        ],
        [
            *(
                time_ratio(
                    f"{name}: {MANY:,} types over {FEW}", f"{name} {MANY}", f"{name} {FEW}", most=15
                )
                for name in commands(FEW)
            ),
            *(memory(f"{name} {MANY}", 0.6) for name in commands(FEW)),
        ],
        before=[*inputs(FEW), *inputs(MANY), *commands(FEW).values()],
    )
}
