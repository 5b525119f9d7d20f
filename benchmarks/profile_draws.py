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
# Each step has the functions whose own time it is, as `file:name`.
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
    "The rest": "",
}


def on_this_thread(threads):
    """Stands in for the engine's pool, since cProfile sees one thread."""
    return nullcontext(SimpleNamespace(submit=lambda work: SimpleNamespace(result=work)))


def profile(flags, tables, folder):
    for spec in (ks.GraphSpec(**flags | {"scale": 17}), ks.GraphSpec(**flags)):
        with tempfile.TemporaryDirectory(dir=folder) as output, cProfile.Profile() as profiler:
            ks.generate(spec, output, tables=tables, workers=1)
            profiler.disable()
    steps = Counter()
    for (file, _, name), times in pstats.Stats(profiler).stats.items():
        function = f"{os.path.basename(file)}:{name}"
        steps[next(s for s in STEPS if re.search(STEPS[s], function))] += (
            1e9 * times[2] / spec.draws
        )
    return steps


def vector_instructions(step):
    modules = (module for name, module in sys.modules.items() if name.startswith("kron_spark"))
    kernels = {k for module in modules for k in vars(module).values() if hasattr(k, "inspect_asm")}
    own = (k for k in kernels if re.search(STEPS[step], f"{k.__module__}.py:{k.__name__}"))
    code = "".join(text for kernel in own for text in kernel.inspect_asm().values())
    return len(re.findall(r"^\s*vp(?:mul|add|sub|xor|or|srl|sll|and)\w*\s.*[yz]mm", code, re.M))


with tempfile.TemporaryDirectory() as folder:
    os.environ["NUMBA_CACHE_DIR"] = folder  # Cached code cannot be inspected.
    import kron_spark as ks

    with mock.patch("kron_spark.engines.local.ThreadPoolExecutor", on_this_thread):
        columns = [profile(flags, tables, folder) for flags, tables in RUNS.values()]

print(f"| step | {' | '.join(RUNS)} | vector instructions |\n| --- |{' ---: |' * (len(RUNS) + 1)}")
for step in STEPS:
    times = (f"{column[step]:.1f}" if column[step] > 0.05 else "" for column in columns)
    print(f"| {step} | {' | '.join(times)} | {STEPS[step] and (vector_instructions(step) or '')} |")
print(f"| All | {' | '.join(f'{column.total():.1f}' for column in columns)} | |")
