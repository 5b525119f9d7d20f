"""NetworKit's BFS, PageRank and components on a dataset, by the quickest way in that it has."""

import json
import sys

import networkit
import numpy as np
import pyarrow.parquet as pq

networkit.setNumberOfThreads(2)
ids = np.sort(pq.read_table(f"{sys.argv[1]}/vertices")["id"].to_numpy())
numbers = np.zeros(ids[-1] + 1, np.uint64)
numbers[ids] = np.arange(len(ids))
edges = pq.read_table(f"{sys.argv[1]}/edges")
graph = networkit.Graph(len(ids))
graph.addEdges(tuple(numbers[edges[end].to_numpy()] for end in ("src", "dst")))
del edges
source = int(np.argmax(networkit.centrality.DegreeCentrality(graph).run().scores()))
networkit.distance.BFS(graph, source, storePaths=False).run()
ranks = networkit.centrality.PageRank(graph, 0.85, tol=0)
ranks.maxIterations = 10
ranks.run()
networkit.components.ParallelConnectedComponents(graph).run()
print(json.dumps({"edges": graph.numberOfEdges()}))
