"""Reproduces the papers' results: prints the tables of validation.md, and draws validation.png."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import kron_spark as ks
from kron_spark.analysis.stats.structure import Structure
from kron_spark.core.cells import Cells
from tests.support.slow_versions import combing

# Seshadhri, Pinar and Kolda, Table I: isolated %, repeated %, draws per vertex with an edge.
TABLE_1 = {
    26: (51, 1.2, 32),
    29: (57, 0.7, 37),
    32: (62, 0.4, 41),
    36: (67, 0.2, 49),
    39: (71, 0.1, 55),
    42: (74, 0.1, 62),
}
MODELS = {
    "plain": {"scale": 16},
    "noise 0.05": {"scale": 16, "noise": 0.05},
    "noise 0.1": {"scale": 16, "noise": 0.1},
    "noise 0.1 per edge": {"scale": 16, "noise": 0.1, "noise_mode": "edge"},
    "smooth 3": {"scale": 15, "smooth": [3]},
    "smooth 3,3,3,3,3": {"scale": 8, "smooth": [3] * 5},
}
PLOTTED_MODELS = ("plain", "noise 0.1", "smooth 3")
SKEWS = [0, 0.05, 0.1, 0.15, 0.2, 0.25]
EDGE_FACTORS = [2, 4, 8, 16, 32]
# The maximum core of the paper's Kronecker graph, and that of the real graph
PUBLISHED_CORES = {"ca-hepph": (16, 238), "web-notredame": (31, 155)}


def edges(**flags):
    batches = list(ks.edge_batches(ks.GraphSpec(**flags)))
    return Cells(*(np.concatenate([batch[end] for batch in batches]) for end in ("src", "dst")))


def table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    print("", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n")


def table_1():
    """The rows that put `plan`'s figures beside those of Table I."""
    for scale, published in TABLE_1.items():
        plan = ks.plan(ks.GraphSpec(scale=scale))
        connected = plan.vertices - plan.isolated_vertices
        ours = (
            f"{100 * plan.isolated_vertices / plan.vertices:.1f}",
            f"{100 * plan.repeated_edges / plan.draws:.2f}",
            f"{plan.draws / connected:.1f}",
        )
        cells = [f"{our} ({their})" for our, their in zip(ours, published, strict=True)]
        yield scale, *cells


def smoothing(degree_axes, core_axes):
    """The rows that say how smooth each model's degrees and cores are. Some are plotted too."""
    for name, flags in MODELS.items():
        cells = edges(**flags, duplicates="keep")
        degrees = np.bincount(cells.src)
        cores = Structure([cells]).core_sizes
        shells = -np.diff(cores)
        if name in PLOTTED_MODELS:
            degree_axes.loglog(
                *np.unique(degrees[degrees > 0], return_counts=True), ".", ms=3, label=name
            )
            core_axes.loglog(range(1, len(cores)), cores[1:], label=name)
        yield name, f"{combing(degrees):.1f}", f"{(shells[1:] == 0).mean():.0%}"


def max_core(**flags):
    return Structure([edges(**flags)]).max_core


def skewed(skew):
    """The initiator that has a skew, and Graph500's 0.19 off the diagonal."""
    return [0.31 + skew, 0.19, 0.19, 0.31 - skew]


def star_product(axes):
    """Plots a star product's degrees. Returns how many are predicted, measured and equal."""
    flags = {"stars": [3, 4, 5, 9, 16, 25], "star_loops": "center"}
    degrees, counts = np.unique(np.bincount(np.concatenate(edges(**flags))), return_counts=True)
    predicted = ks.plan(ks.GraphSpec(**flags)).degree_histogram
    axes.loglog(*zip(*predicted, strict=True), "o", fillstyle="none", label="predicted")
    axes.loglog(degrees, counts, ".", label="measured")
    equal = set(predicted) & set(zip(degrees.tolist(), counts.tolist(), strict=True))
    return len(predicted), len(degrees), len(equal)


warnings.simplefilter("ignore")
figure = Figure(figsize=(11, 3.4), layout="constrained")
panels = figure.subplots(1, 3)
table(["scale", "isolated %", "repeated %", "draws per vertex with an edge"], table_1())
table(["model", "combing of degrees", "empty k-shells"], smoothing(*panels[:2]))
by_skew = [max_core(scale=16, edge_factor=6, initiator=skewed(skew)) for skew in SKEWS]
table(["skew", *SKEWS], [["maximum core", *by_skew]])
by_edge_factor = [max_core(scale=16, edge_factor=factor) for factor in EDGE_FACTORS]
table(["edge factor", *EDGE_FACTORS], [["maximum core", *by_edge_factor]])
table(
    ["preset", "maximum core", "the paper's Kronecker graph", "the real graph"],
    [(preset, max_core(preset=preset), *cores) for preset, cores in PUBLISHED_CORES.items()],
)
table(["degrees predicted", "measured", "with equal counts"], [star_product(panels[2])])
labels = [
    ("out-degree", "vertices"),
    ("k", "vertices in the k-core"),
    ("degree in the star product", "vertices"),
]
for panel, (x_label, y_label) in zip(panels, labels, strict=True):
    panel.set(xlabel=x_label, ylabel=y_label)
    panel.legend(frameon=False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
