"""Prints a GraphAr folder as JSON, through Apache's reader, whose Arrow needs its own process."""

import json
import sys

import graphar
from graphar.types import AdjListType

info, names = graphar.GraphInfo.load(sys.argv[1]), json.loads(sys.argv[2])
source, label, target = sys.argv[3:] or ["Vertex", "EDGE", "Vertex"]
vertices, targets = (graphar.VerticesCollection.Make(info, name) for name in (source, target))
edges = graphar.EdgesCollection.Make(info, source, label, target, AdjListType.ordered_by_source)
rows = {"vertices": [[v.property(name) for name in ("id", *names)] for v in vertices]}
ids, others = [row[0] for row in rows["vertices"]], [v.property("id") for v in targets]
rows["edges"] = [[ids[e.source()], others[e.destination()], *map(e.property, names)] for e in edges]
print(json.dumps(rows | {"sizes": [vertices.size(), edges.size()]}))
