"""Prints a GraphAr folder as JSON, through Apache's reader, whose Arrow needs its own process.

The arguments are the path of `graph.yml`, the properties' names as JSON, and for a typed graph the
labels of a source type, an edge type and a target type.
"""

import json
import sys

import graphar
from graphar.types import AdjListType

info = graphar.GraphInfo.load(sys.argv[1])
names = json.loads(sys.argv[2])
source, label, target = sys.argv[3:] or ["Vertex", "EDGE", "Vertex"]
sources = graphar.VerticesCollection.Make(info, source)
targets = graphar.VerticesCollection.Make(info, target)
edges = graphar.EdgesCollection.Make(info, source, label, target, AdjListType.ordered_by_source)

vertex_rows = [[vertex.property(name) for name in ("id", *names)] for vertex in sources]
source_ids = [row[0] for row in vertex_rows]
target_ids = [vertex.property("id") for vertex in targets]
edge_rows = [
    [source_ids[edge.source()], target_ids[edge.destination()], *map(edge.property, names)]
    for edge in edges
]
sizes = [sources.size(), edges.size()]
print(json.dumps({"vertices": vertex_rows, "edges": edge_rows, "sizes": sizes}))
