"""Graph flags that between them take every path through the jobs."""

from tests.support.tables import EVERY_KIND

GRAPHS = {
    "plain": {"scale": 8},
    "properties": {
        "scale": 6,
        "duplicates": "keep",
        "vertex_property": EVERY_KIND,
        "edge_property": EVERY_KIND,
    },
    "graph500": {"preset": "graph500", "scale": 7},
    "graphalytics": {"preset": "graphalytics", "scale": 8, "vertex_property": "u:uuid"},
    "3x3 connected": {
        "initiator": "4 2 0; 1 1 1; 2 0 1",
        "scale": 6,
        "edges": 900,
        "drop_isolated": True,
        "scramble": True,
    },
    "noisy": {"scale": 8, "noise": 0.1, "undirected": True},
    "smooth": {"vertices": 200, "smooth": "3,5", "noise": 0.05, "noise_mode": "ramp"},
    "bernoulli": {"scale": 9, "model": "bernoulli", "initiator": "1 0.7; 0.6 0.1"},
    "redraw": {"scale": 8, "duplicates": "redraw", "self_loops": "drop", "scramble": True},
    "stars": {
        "stars": "3,4,9",
        "star_loops": "center",
        "scramble": True,
        "edge_property": "w:uuid",
    },
    "exact power": {"model": "exact", "initiator": "1 1 0; 0 1 1; 1 1 1", "scale": 4},
    "wide ids": {"scale": 48, "edges": 700, "drop_isolated": True, "edge_property": EVERY_KIND},
}
