"""`fit` warns of edges between two types, and says where its report went."""

import pytest

import kron_spark as ks
from tests.support.tables import edge_table, tuples

SPEC = ks.GraphSpec(
    vertex={"Customer": {"count": 256}, "Product": {"count": 64}},
    edge={
        "BOUGHT": {"from": "Customer", "to": "Product", "edges": 1500},
        "KNOWS": {"from": "Customer", "to": "Customer", "edges": 1500},
    },
)
WARNING = "has edges between two types"


@pytest.mark.slow
@pytest.mark.parametrize(("type", "warns"), [("BOUGHT", True), ("KNOWS", False)])
def test_fit_warns_of_a_datasets_edges_between_two_types(cli, tmp_path, type, warns):
    ks.generate(SPEC, tmp_path / "shop")
    done = cli("fit", tmp_path / "shop", f"--type {type} --plain --output", tmp_path / "t.toml")
    assert done.status == 0
    assert (f"warning: shop {type} {WARNING}" in done.err) == warns


@pytest.mark.parametrize(
    ("header", "separator"),
    [("% bip unweighted", " "), (":START_ID(Customer),:END_ID(Product)", ",")],
)
def test_fit_warns_of_a_file_that_declares_two_types(tmp_path, header, separator):
    edges = tuples(edge_table(ks.GraphSpec(scale=8, first_id=1)))
    lines = [header, *(f"{src}{separator}{dst}" for src, dst in edges)]
    (tmp_path / "edges").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match=WARNING):
        ks.fit(tmp_path / "edges", plain=True)


@pytest.mark.slow
def test_fit_says_where_its_report_went_and_tells_a_twin_from_its_twin(cli, tmp_path):
    ks.generate(ks.GraphSpec(scale=8), tmp_path / "twin")
    report = tmp_path / "r.html"
    done = cli("fit", tmp_path / "twin", "--plain --output", tmp_path / "t", "--report", report)
    assert done.out.endswith(f"\n\nWrote the report to {report}\n")
    assert "<h1>twin and its twin</h1>" in report.read_text()
