"""Draws twins.png, and prints the table of docs/fitting.md. Give it the real graphs' files.

NetworKit measures all three graphs. The fits are timed, so run nothing else meanwhile.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkit as nk
import numpy as np
from matplotlib.figure import Figure
from scipy.stats import ks_2samp

import kron_spark as ks
from kron_spark.analysis.source import GraphSource
from kron_spark.engines.local import LocalEngine

SEED = 5  # The fit tries its twins with seed 0.
GROWTH = 16  # the scale factor of the larger twin


class Measured:
    """The figures of the simple undirected graph, over the vertices with an edge."""

    def __init__(self, batches):
        pairs = np.concatenate([np.column_stack(ends) for ends in batches])
        ids, pairs = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], return_inverse=True)
        src, dst = pairs.reshape(-1, 2).T
        arcs = np.unique(src * len(ids) + dst)
        reversed_arcs = arcs % len(ids) * len(ids) + arcs // len(ids)
        self.reciprocity = np.isin(reversed_arcs, arcs).mean()
        edges = np.unique(np.minimum(src, dst) * len(ids) + np.maximum(src, dst))
        self.graph = nk.Graph(len(ids))
        self.graph.addEdges(np.divmod(edges, len(ids)))
        self.degrees = np.array(nk.centrality.DegreeCentrality(self.graph).run().scores())
        local = nk.centrality.LocalClusteringCoefficient(self.graph, True).run().scores()
        self.clustering = np.array(local)

    def cells(self, real):
        """The cells of this graph's row of the table."""
        triangles = self.clustering @ (self.degrees * (self.degrees - 1)) / 6
        distance = ks_2samp(self.degrees, real.degrees, method="asymp").statistic
        return [
            f"{len(self.degrees):,}",
            f"{self.graph.numberOfEdges():,}",
            f"{distance:.3f}" if self is not real else "",
            f"{self.clustering.mean():.2f}",
            f"{triangles:,.0f}",
            f"{self.degrees.max():,.0f}",
        ]

    def draw(self, degree_panel, clustering_panel, label):
        degrees, counts = np.unique(self.degrees, return_counts=True)
        degree_panel.loglog(degrees, counts[::-1].cumsum()[::-1], label=label)
        octaves = np.log2(self.degrees).astype(int)
        seen = np.unique(octaves[octaves > 0])
        means = [self.clustering[octaves == octave].mean() for octave in seen]
        clustering_panel.semilogx(2**seen, means)


def seconds(*words):
    """The time that a command of kron-spark takes."""
    start = time.perf_counter()
    subprocess.run(["kron-spark", *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - start


def twin_of(spec):
    return Measured(
        (batch["src"].to_numpy(), batch["dst"].to_numpy()) for batch in ks.edge_batches(spec)
    )


def lfr_of(real):
    """NetworKit's LFR graph, fitted to the real graph."""
    nk.setSeed(SEED, False)
    generator = nk.generators.LFRGenerator.fit(real.graph)
    return Measured([np.array([*generator.generate().iterEdges()]).T])


paths = [Path(name) for name in sys.argv[1:]]
figure = Figure(figsize=(2.1 * len(paths), 4.6), layout="constrained")
panels = figure.subplots(2, len(paths), sharex="col", sharey="row", squeeze=False)
for path, column in zip(paths, panels.T, strict=True):
    with tempfile.TemporaryDirectory() as work:
        config = Path(work, "twin.toml")
        fit_seconds = seconds("fit", path, "--output", config)
        stats_seconds = seconds("stats", path, "--triangles")
        spec = ks.GraphSpec(config=config, seed=SEED)
        larger = ks.GraphSpec(config=config, seed=SEED, scale_factor=GROWTH)
    real = Measured(GraphSource.open(str(path)).all_cells(LocalEngine()))
    name = path.name.partition(".")[0]
    for label, graph in {name: real, "`fit`": twin_of(spec), "LFR": lfr_of(real)}.items():
        is_directed = not spec.undirected and label != "LFR"
        reciprocity = f"{graph.reciprocity:.3f}" if is_directed else ""
        print("|", " | ".join([label, *graph.cells(real), reciprocity]), "|")
        graph.draw(*column, "real" if graph is real else label.strip("`"))
    grown = twin_of(larger).clustering.mean()
    print(f"{name}: clustering {grown:.2f} at {GROWTH} times the size;", end=" ")
    print(f"fit {fit_seconds:.1f} s, {fit_seconds / stats_seconds:.1f} times stats", flush=True)
    column[0].set(title=name)
    column[1].set(xlabel="degree")
panels[0, 0].set(ylabel="vertices of that degree or more")
panels[1, 0].set(ylabel="mean clustering")
panels[0, 0].legend()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=80)
