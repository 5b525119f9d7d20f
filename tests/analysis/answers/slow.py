"""The slow versions of the algorithms: NetworkX, or else brute force. Each gives a value by id."""

from collections import Counter

import networkx as nx


def simple(vertices, rows, undirected):
    """A directed graph, with each pair's least weight."""
    graph = nx.DiGraph()
    graph.add_nodes_from([*vertices, *(row[0] for row in rows)])
    for src, dst, weight in sorted(rows, key=lambda row: -row[2]):
        if src == dst:
            continue
        graph.add_edge(src, dst, weight=weight)
        if undirected:
            graph.add_edge(dst, src, weight=weight)
    return graph


def default_source(graph):
    return min(graph, key=lambda vertex: (-graph.out_degree(vertex), vertex))


def bfs(graph):
    return dict.fromkeys(graph, 2**63 - 1) | nx.shortest_path_length(graph, default_source(graph))


def sssp(graph):
    lengths = nx.single_source_dijkstra_path_length(graph, default_source(graph))
    return dict.fromkeys(graph, float("inf")) | lengths


def wcc(graph):
    return {v: min(part) for part in nx.weakly_connected_components(graph) for v in part}


def pr(graph, rounds=3, damping=0.85):
    ranks = dict.fromkeys(graph, 1 / len(graph))
    for _ in range(rounds):
        dangling = sum(ranks[v] for v in graph if not graph.succ[v])
        ranks = {
            v: (1 - damping + damping * dangling) / len(graph)
            + damping * sum(ranks[u] / graph.out_degree(u) for u in graph.pred[v])
            for v in graph
        }
    return ranks


def cdlp(graph, rounds=3):
    labels = {vertex: vertex for vertex in graph}
    for _ in range(rounds):
        votes = {v: Counter(labels[u] for u in [*graph.pred[v], *graph.succ[v]]) for v in graph}
        labels = {v: min(own or [v], key=lambda k: (-own[k], k)) for v, own in votes.items()}
    return labels


def lcc(graph):
    around = {v: {*graph.pred[v], *graph.succ[v]} for v in graph}
    return {
        v: graph.subgraph(own).number_of_edges() / max(1, len(own) * (len(own) - 1))
        for v, own in around.items()
    }


def roots(graph, rows):
    """Every vertex that may be a root."""
    labels = wcc(graph)
    edges = Counter(labels[src] for src, dst, _ in rows if src != dst)
    return {vertex: edges[label] for vertex, label in labels.items() if edges[label]}
