"""The type checker tells a vertex type, an edge type and a spec apart."""

import re
import sys

import pytest

from tests.support.tables import ROOT, process

PROGRAM = """\
from kron_spark.core.jit import Ints
from kron_spark.core.models.samplers import base_sampler
from kron_spark.core.scrambling import stored_ids
from kron_spark.core.spec.spec import Spec


def use(spec: Spec, ids: Ints) -> None:
    vertex_type = spec.graph.vertex_type(None)
    edge_type = spec.graph.edge_type(None)
    base_sampler(edge_type)
    stored_ids(vertex_type, ids)
    stored_ids(edge_type.target, ids)
    base_sampler(vertex_type)
    stored_ids(edge_type, ids)
    base_sampler(spec)
"""
MISMATCH = re.compile(r'use\.py:(\d+): error: .* incompatible type "(\w+)"; expected "(\w+)"')


@pytest.mark.slow
def test_mypy_rejects_one_kind_of_type_where_the_other_is_wanted(tmp_path):
    (tmp_path / "use.py").write_text(PROGRAM)
    options = ("--follow-imports=silent", "--cache-dir", tmp_path / "cache")
    command = (sys.executable, "-m", "mypy", *options, tmp_path / "use.py")
    report = process(*command, check=False, MYPYPATH=str(ROOT)).stdout
    lines = PROGRAM.splitlines()
    rejected = {
        lines[int(number) - 1].strip(): (given, wanted)
        for number, given, wanted in MISMATCH.findall(report)
    }
    assert rejected == {
        "base_sampler(vertex_type)": ("VertexType", "EdgeType"),
        "stored_ids(edge_type, ids)": ("EdgeType", "VertexType"),
        "base_sampler(spec)": ("Spec", "EdgeType"),
    }, report
    assert "Found 3 errors in 1 file" in report
