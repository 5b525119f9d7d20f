"""Where the time per draw goes on one thread, and which kernels have vector instructions."""

import cProfile
import os
import pstats
import re
import sys
import tempfile
from collections import Counter
from contextlib import nullcontext
from types import SimpleNamespace
from unittest import mock

RUNS = {
    "edges": ({"scale": 23}, "edges"),
    "graphalytics": ({"scale": 23, "preset": "graphalytics"}, "vertices,edges,adjacency"),
    "graph500": ({"scale": 21, "preset": "graph500"}, "vertices,edges,adjacency"),
}
# Each step has a pattern for its functions, as `file:name`. The first step that matches counts.
STEPS = {
    "Finding blocks": r"(blocks|automaton|rng)\.py",
    "Random words, alias tables and walks": r"walks\.py",
    "Sorting": r"sorting\.py:_sort$|csr\.py",
    "Dropping duplicates": r"duplicates\.py",
    "Scrambling": r"scrambling\.py",
    "Property values": r"values\.py",
    "Packing and unpacking the shuffle": r"(serializer|payloads|partitioners|entries)\.py",
    "The shuffle's files": r"spill\.py|preadv|BufferedRandom|_thread\.lock",
    "Checksums": r"checksums\.py",
    "Our Parquet encoder": r"(page_encoder|thrift)\.py",
    "PyArrow's Parquet encoder": r"core\.py:write_table",
    "Writing the files": r"^writer\.py",
}
THE_REST = "The rest"
WARM_UP_SCALE = 17
MIN_SHOWN_NANOSECONDS = 0.05
# Integer arithmetic on 256- or 512-bit registers, in x86 assembly
VECTOR_INSTRUCTION = re.compile(r"^\s*vp(?:mul|add|sub|xor|or|srl|sll|and)\w*\s.*[yz]mm", re.M)


def on_this_thread(threads):
    """Stands in for the engine's pool, since cProfile sees one thread."""
    return nullcontext(SimpleNamespace(submit=lambda work: SimpleNamespace(result=work)))


def step_of(function):
    for step, pattern in STEPS.items():
        if re.search(pattern, function):
            return step
    return THE_REST


def generate(spec, tables, folder):
    """Generates a graph, and returns the profile of that."""
    with tempfile.TemporaryDirectory(dir=folder) as output, cProfile.Profile() as profiler:
        ks.generate(spec, output, tables=tables, workers=1)
    return pstats.Stats(profiler).stats


def profile(flags, tables, folder):
    """The nanoseconds per draw that each step takes."""
    generate(ks.GraphSpec(**flags | {"scale": WARM_UP_SCALE}), tables, folder)
    spec = ks.GraphSpec(**flags)
    steps = Counter()
    for (file, _, name), (_, _, own_seconds, _, _) in generate(spec, tables, folder).items():
        steps[step_of(f"{os.path.basename(file)}:{name}")] += 1e9 * own_seconds / spec.graph.draws
    return steps


def loaded_kernels():
    kernels = set()
    for name, module in sys.modules.items():
        if name.startswith("kron_spark"):
            kernels.update(each for each in vars(module).values() if hasattr(each, "inspect_asm"))
    return kernels


def vector_instructions(pattern):
    """The number of vector instructions in the kernels that match a step's pattern."""
    count = 0
    for kernel in loaded_kernels():
        if re.search(pattern, f"{kernel.__module__}.py:{kernel.__name__}"):
            for assembly in kernel.inspect_asm().values():
                count += len(VECTOR_INSTRUCTION.findall(assembly))
    return count


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |")


with tempfile.TemporaryDirectory() as folder:
    os.environ["NUMBA_CACHE_DIR"] = folder  # Cached code cannot be inspected.
    import kron_spark as ks

    with mock.patch("kron_spark.engines.local.ThreadPoolExecutor", on_this_thread):
        columns = [profile(flags, tables, folder) for flags, tables in RUNS.values()]

print_row("step", *RUNS, "vector instructions")
print_row("---", *["---:"] * (len(RUNS) + 1))
for step in [*STEPS, THE_REST]:
    times = [column[step] for column in columns]
    cells = [f"{time:.1f}" if time > MIN_SHOWN_NANOSECONDS else "" for time in times]
    instructions = vector_instructions(STEPS[step]) if step in STEPS else 0
    print_row(step, *cells, instructions or "")
print_row("All", *(f"{column.total():.1f}" for column in columns), "")
