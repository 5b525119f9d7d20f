"""Comparing a graph in a catalog with the same graph in a folder."""

import warnings

import kron_spark as ks


def assert_reads_like_a_folder(spec, uri, scratch, **catalog):
    """Every command that reads a dataset gives for the catalog's tables what it gives for files."""
    ks.generate(spec, scratch / "g", overwrite=True)
    one_type = {"type": "AA"} if spec.is_typed else {}
    results = []
    for graph, flags in ((uri, catalog), (scratch / "g", {})):
        checks = ks.validate(graph, **flags)["checks"]
        assert all(check["passed"] for check in checks), checks
        changes = ks.changes(graph, every="99d", output=scratch / "c", overwrite=True, **flags)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "--to csv")
            ks.export(graph, to="csv", output=scratch / "e", overwrite=True, **one_type, **flags)
        table = "edges/AA" if spec.is_typed else "edges"
        assert ks.validate(graph, against=scratch / "g" / table, table=table, **flags)["valid"]
        answers = ks.answers(
            graph, algorithms="wcc", output=scratch / "a", overwrite=True, **one_type, **flags
        )
        results.append(
            {
                "checks": [check for check in checks if check["name"] != "files"],
                "changes": {name: own["checksum"] for name, own in changes["tables"].items()},
                "export": sorted((scratch / "e").read_text().splitlines()),
                "stats": ks.stats(graph, **one_type, **flags) | {"read": None},
                "answers": answers["vertices"],
            }
        )
    assert results[0] == results[1]
