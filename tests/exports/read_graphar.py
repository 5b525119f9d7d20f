"""Prints a GraphAr folder as JSON, through Apache's reader, whose Arrow needs its own process."""

import json
import sys

import graphar
from graphar.types import AdjListType

info, names = graphar.GraphInfo.load(sys.argv[1]), json.loads(sys.argv[2])
vertices = graphar.VerticesCollection.Make(info, "Vertex")
edges = graphar.EdgesCollection.Make(
    info, "Vertex", "EDGE", "Vertex", AdjListType.ordered_by_source
)
rows = {"vertices": [[v.property(name) for name in ("id", *names)] for v in vertices]}
ids = [row[0] for row in rows["vertices"]]
rows["edges"] = [[ids[e.source()], ids[e.destination()], *map(e.property, names)] for e in edges]
print(json.dumps(rows | {"sizes": [vertices.size(), edges.size()]}))
