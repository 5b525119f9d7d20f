"""Times `replay` of a folder of changes: `PATH`, or from its first line on, `PATH RATE LINES`."""

import json
import subprocess
import sys
import time

path, *paced = sys.argv[1:]
command = [
    sys.executable,
    "-m",
    "kron_spark",
    "replay",
    path,
    *(["--rate", paced[0]] if paced else []),
]
started = time.perf_counter()
with subprocess.Popen(command, stdout=subprocess.PIPE) as replay:
    lines = replay.stdout.read1().count(b"\n")
    started = time.perf_counter() if paced else started
    while (not paced or lines < int(paced[1])) and (chunk := replay.stdout.read1(2**20)):
        lines += chunk.count(b"\n")
    seconds = time.perf_counter() - started
    replay.stdout.close()
print(json.dumps({"edges": lines, "timed_seconds": seconds}))
