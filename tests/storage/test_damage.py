"""A damaged dataset gives an error that names the file, and never a wrong result."""

import random

import pytest

import kron_spark as ks
from tests.support.tables import EVERY_KIND

FLIPS = 50


@pytest.mark.slow
@pytest.mark.parametrize("properties", [[], EVERY_KIND], ids=["ids", "properties"])
@pytest.mark.parametrize("pattern", ["edges/*", "vertices/*", "manifest.json"])
def test_a_flipped_bit_never_gives_a_wrong_result(cli, tmp_path, properties, pattern):
    spec = ks.GraphSpec(scale=7, edge_property=properties, vertex_property=properties)
    ks.generate(spec, tmp_path / "g", tables="vertices,edges")
    [file] = (tmp_path / "g").glob(pattern)

    def results():
        for to in ("snap", "neo4j"):
            outcome = cli(f"export {tmp_path}/g --to {to} --overwrite --output {tmp_path}/{to}")
            files = sorted((tmp_path / to).glob("*.csv")) or [tmp_path / to]
            yield outcome, outcome.status or [path.read_bytes() for path in files]
        outcome = cli(f"stats {tmp_path}/g --json")
        yield outcome, outcome.status or outcome.json

    right, whole, failures = [result for _, result in results()], file.read_bytes(), 0
    for bit in random.Random(pattern).sample(range(8 * len(whole)), FLIPS):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        file.write_bytes(damaged)
        for (outcome, result), expected in zip(results(), right, strict=True):
            assert outcome.status or result == expected, bit
            if outcome.status and file.suffix == ".parquet":
                assert (outcome.status, file.name in outcome.err) == (1, True), outcome.err
            failures += bool(outcome.status)
    assert failures


@pytest.mark.parametrize(
    "command", ["stats", "validate", "adjacency", "export --to csv --output x"]
)
@pytest.mark.parametrize("size", [0, 300])
def test_a_manifest_that_is_cut_short_is_called_damaged(cli, tmp_path, command, size):
    ks.generate(ks.GraphSpec(scale=4), tmp_path)
    manifest = tmp_path / "manifest.json"
    manifest.write_bytes(manifest.read_bytes()[:size])
    assert "the manifest is damaged" in cli(command, tmp_path).err
