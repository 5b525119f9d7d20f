"""The median time of `kron-spark --help`, from the start of its process to the end."""

import json
import statistics
import subprocess
import sys
import time

RUNS = 11

times = []
for _ in range(RUNS):
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "kron_spark", "--help"], check=True, capture_output=True)
    times.append(time.perf_counter() - started)
seconds = statistics.median(times)
print(json.dumps({"timed_seconds": seconds, "note": f"{1000 * seconds:.0f} ms"}))
