"""Times `replay` of a folder of changes.

replaying.py PATH               all of it, with the start of the process
replaying.py PATH RATE LINES    so many lines at that rate, from the first line on
"""

import json
import math
import subprocess
import sys
import time

CHUNK_BYTES = 2**20

command = [sys.executable, "-m", "kron_spark", "replay", sys.argv[1]]
is_paced = len(sys.argv) > 2
wanted_lines = math.inf
if is_paced:
    command += ["--rate", sys.argv[2]]
    wanted_lines = int(sys.argv[3])

started = time.perf_counter()
with subprocess.Popen(command, stdout=subprocess.PIPE) as replay:
    lines = replay.stdout.read1().count(b"\n")
    if is_paced:
        started = time.perf_counter()
    while lines < wanted_lines:
        chunk = replay.stdout.read1(CHUNK_BYTES)
        if not chunk:
            break
        lines += chunk.count(b"\n")
    seconds = time.perf_counter() - started
    replay.stdout.close()
print(json.dumps({"edges": lines, "timed_seconds": seconds}))
