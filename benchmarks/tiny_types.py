"""Writes a schema of many tiny types, with time: `COUNT PATH`. Each kind has COUNT types."""

import sys
from pathlib import Path

GRAPH = """\
time = "2024-01-01,2025-01-01"
as-of = "2024-07-01"
edge-deletes = 0.1
updates = 0.5
"""
TYPES = """
[vertex.V{number}]
count = 20
properties = ["age:long:1,99"]

[edge.E{number}]
from = "V{number}"
to = "V{following}"
edges = 50
properties = ["weight:double"]
"""

count = int(sys.argv[1])
path = Path(sys.argv[2])
tables = (TYPES.format(number=n, following=(n + 1) % count) for n in range(count))
path.write_text(GRAPH + "".join(tables))
print("{}")
