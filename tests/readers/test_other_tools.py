"""Random graphs, as other tools write them, are read rightly or refused. None is misread."""

import bz2
import gzip
import json
import lzma
import os
import random

import duckdb
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy import io, sparse

from tests.readers.reading import INPUTS, REFUSED, fingerprint, read_or_refusal, saved

SEEDS = range(int(os.environ.get("KRON_READER_SEEDS", 12)))
WORDS = [a + b + c for a in ("o", "el", "Fi", "yü") for b in "bdkmnprst" for c in ("a", "en", "ix")]
NAMES = [
    lambda node: node,
    lambda node: node + 1,
    lambda node: 1000 + 37 * node,
    lambda node: 2**64 - 1 - node * 2**57,
    lambda node: f"n{node}",
    WORDS.__getitem__,
    lambda node: f"{WORDS[node]} {WORDS[node // 2]}",
    lambda node: f"#{WORDS[node]}",
    lambda node: f"{WORDS[node]}, {node}",
]


def random_graph(seed):
    dice = random.Random(seed)
    size = dice.randint(6, 60)
    kind = dice.choice([nx.Graph, nx.DiGraph])
    graph = kind(nx.gnm_random_graph(size, dice.randint(size, 3 * size), seed, kind is nx.DiGraph))
    for _, _, values in graph.edges(data=True):
        values["weight"] = dice.choice([dice.randint(1, 9), dice.random()]) if seed % 2 else 3
    return nx.relabel_nodes(graph, NAMES[seed % len(NAMES)])


def frame(graph, *names):
    edges = nx.to_pandas_edgelist(graph)
    return edges.set_axis(names, axis=1) if names else edges


def by_duckdb(options, columns="*"):
    def write(graph, path):
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
            connection.register("edges", frame(graph))
            connection.sql(f"COPY (SELECT {columns} FROM edges) TO '{path}' ({options})")

    return write


def by_scipy(convert):
    def write(graph, path):
        with path.open("wb") as file:
            io.mmwrite(file, convert(nx.to_scipy_sparse_array(graph)))

    return write


def numbers(graph):
    return np.array(nx.convert_node_labels_to_integers(graph).edges)


# Those that start with `!` lose what tells the columns apart, or are no sparse graph.
WRITERS = {
    "edgelist": nx.write_edgelist,
    "edgelist, bare": lambda g, path: nx.write_edgelist(g, path, data=False),
    "edgelist, tabs": lambda g, path: nx.write_edgelist(g, path, delimiter="\t"),
    "edgelist, commas": lambda g, path: nx.write_edgelist(g, path, delimiter=","),
    "weighted": nx.write_weighted_edgelist,
    "adjlist": nx.write_adjlist,
    "adjlist, tabs": lambda g, path: nx.write_adjlist(g, path, delimiter="\t"),
    "!multiline": nx.write_multiline_adjlist,
    "graphml": nx.write_graphml,
    "gml": lambda g, path: nx.write_gml(g, path, str),
    "pajek": nx.write_pajek,
    "gexf": nx.write_gexf,
    "links": lambda g, path: path.write_text(json.dumps(nx.node_link_data(g, edges="links"))),
    "edges": lambda g, path: path.write_text(
        json.dumps(nx.node_link_data(g, edges="edges"), indent=1)
    ),
    "cytoscape": lambda g, path: path.write_text(json.dumps(nx.cytoscape_data(g))),
    "csv": lambda g, path: frame(g).to_csv(path),
    "csv, bare": lambda g, path: frame(g).to_csv(path, index=False, header=False),
    "!csv, index": lambda g, path: frame(g).to_csv(path, header=False),
    "csv, roles": lambda g, path: frame(g, "payer", "payee", "amount").to_csv(path, sep=";"),
    "csv, quoted": lambda g, path: frame(g, "a", "b", "c").to_csv(path, index=False, quoting=1),
    "csv, utf-16": lambda g, path: frame(g).iloc[:, ::-1].to_csv(path, encoding="utf-16"),
    "!adjacency": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path),
    "parquet": lambda g, path: frame(g).iloc[:, ::-1].to_parquet(path),
    "hive": lambda g, path: frame(g).to_parquet(path, partition_cols=["source"]),
    "json": lambda g, path: frame(g).to_json(path, orient="records", lines=True),
    "!json, whole": lambda g, path: frame(g).to_json(path),
    "!json, records": lambda g, path: frame(g).to_json(path, orient="records", indent=1),
    "mtx": by_scipy(sparse.coo_array),
    "!mtx, dense": by_scipy(lambda matrix: matrix.toarray()),
    "savetxt": lambda g, path: np.savetxt(path, numbers(g)),
    "!savetxt, across": lambda g, path: np.savetxt(path, numbers(g).T, "%d"),
    "!savetxt, dense": lambda g, path: np.savetxt(path, nx.to_numpy_array(g)),
    "duckdb": by_duckdb("FORMAT csv, COMPRESSION zstd", "weight, source, target"),
    "duckdb, bars": by_duckdb("FORMAT csv, DELIMITER '|', HEADER false"),
    "duckdb, json": by_duckdb("FORMAT json"),
    "duckdb, hive": by_duckdb("FORMAT parquet, PARTITION_BY (target)"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.filterwarnings("ignore")
def test_no_file_is_misread(tmp_path, writer):
    refusals = []
    for seed in SEEDS:
        graph = random_graph(seed)
        WRITERS[writer](graph, tmp_path / f"g{seed}")
        found = read_or_refusal(tmp_path / f"g{seed}")
        directed = graph.is_directed()
        if isinstance(found, str):
            refusals.append(found)
        else:
            assert fingerprint(found, directed) == fingerprint(graph.edges, directed), seed
    assert writer.startswith("!") or len(refusals) <= len(SEEDS) / 3, refusals


TEXTS = [
    path
    for path in sorted(INPUTS.iterdir())
    if path.is_file() and path.name not in REFUSED and b"\0" not in path.read_bytes()
    if path.suffix != ".bz2"
]
# A file must read alike after any of these,
SAME = {
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-32": lambda text: text.encode("utf-32"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "cp1252": lambda text: text.replace("oak", "öak").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "upper": lambda text: text.upper().replace("<?XML VERSION", "<?xml version"),
    "lower": str.lower,
    "margins": lambda text: f"\n\n{text}\n\n",
    "no last end": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zstd": lambda text: pa.compress(text.encode(), "zstd", asbytes=True),
}
# and alike or not at all after these.
SAME_OR_REFUSED = {
    "blank lines": lambda text: text.replace("\n", "\n\n"),
    "title": lambda text: f"Trees of the valley\n{text}",
    "short title": lambda text: f"Trees\n\n{text}",
    "two words": lambda text: f"My trees\n{text}",
    "title with a year": lambda text: f"Trees in 2020\n{text}",
    "tabs": lambda text: (
        text.replace(",", "\t") if text[0] != "{" and "{" not in text and "(" not in text else text
    ),
    "semicolons": lambda text: text.replace(",", ";") if "," in text else text.replace(" ", ";"),
}


@pytest.mark.parametrize("path", TEXTS, ids=lambda path: path.name)
def test_a_text_reads_alike_however_it_is_saved(tmp_path, path):
    expected = fingerprint(read_or_refusal(path))
    for name, change in (SAME | SAME_OR_REFUSED).items():
        found = read_or_refusal(saved(tmp_path, change(path.read_text()), path.name))
        assert name in SAME_OR_REFUSED or not isinstance(found, str), (name, found)
        assert isinstance(found, str) or fingerprint(found) == expected, name
