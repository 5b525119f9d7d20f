"""A generator that the user has built: GAP's `converter`, or the Graph500 reference's BFS program.

Only the time that the program itself reports for generating its edges in memory counts.
"""

import json
import os
import re
import subprocess
import sys

name, program, scale = sys.argv[1:]
arguments, label = {
    "gap": (["-g", scale, "-b", os.devnull], "Generate Time"),
    "graph500": ([scale], "graph_generation"),
}[name]
variables = os.environ | {"SKIP_BFS": "1", "OMP_NUM_THREADS": "2"}
done = subprocess.run([program, *arguments], env=variables, capture_output=True, text=True)
found = re.search(rf"{label}:\s*([\d.]+)", done.stdout + done.stderr)
if not found:
    raise SystemExit(f"{program} printed no '{label}':\n{done.stderr}")
print(json.dumps({"edges": 16 << int(scale), "timed_seconds": float(found[1])}))
