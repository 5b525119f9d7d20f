"""Draws degrees.png: the out-degrees of a plain, a noisy and a smooth graph."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import kron_spark as ks

GRAPHS = {
    "--scale 20": {"scale": 20},
    "--scale 20 --noise 0.1": {"scale": 20, "noise": 0.1},
    "--scale 17 --smooth 3,3": {"scale": 17, "smooth": [3, 3]},
}

figure = Figure(figsize=(10, 3.2), layout="constrained")
panels = figure.subplots(1, 3, sharex=True, sharey=True)
for panel, (title, flags) in zip(panels, GRAPHS.items(), strict=True):
    sources = np.concatenate([batch["src"] for batch in ks.edge_batches(ks.GraphSpec(**flags))])
    _, out_degrees = np.unique(sources, return_counts=True)
    degrees, counts = np.unique(out_degrees, return_counts=True)
    panel.loglog(degrees, counts, ".", markersize=3)
    panel.set(title=title, xlabel="out-degree")
panels[0].set(ylabel="vertices")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
