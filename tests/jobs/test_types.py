"""Typed graphs, through every job, engine, format and command."""

import copy
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable
from pyiceberg.table import StaticTable

import kron_spark as ks
from kron_spark.core.presets.presets import SCHEMAS
from kron_spark.storage.transaction import Transaction
from tests.support.schemas import EDGE, NEW_KINDS, SCHEMA, SPARSE, TABLES, VERTEX
from tests.support.tables import checksums, snapshot

BOTH = pytest.mark.parametrize("flags", [SCHEMA, SPARSE], ids=["plain", "sparse"])


def rows(table):
    table = table if isinstance(table, pa.Table) else pq.read_table(table)
    return sorted(table.to_pylist(), key=repr)


@pytest.fixture
def made(tmp_path, small_files):
    def generate(flags, name="g", **more):
        ks.generate(ks.GraphSpec(**flags), tmp_path / name, **more)
        return tmp_path / name

    return generate


@BOTH
def test_the_tables_agree(made, flags):
    graph = made(flags, in_neighbors=True)
    ids = {name: {row["id"] for row in rows(graph / "vertices" / name)} for name in VERTEX}
    touched = {name: set() for name in VERTEX}
    for name, table in EDGE.items():
        edges = [(row["src"], row["dst"]) for row in rows(graph / "edges" / name)]
        touched[table["from"]] |= {src for src, _ in edges}
        touched[table["to"]] |= {dst for _, dst in edges}
        edges += [(dst, src) for src, dst in edges if src != dst] * table.get("undirected", False)
        lists = {row["id"]: row["neighbors"] for row in rows(graph / "adjacency" / name)}
        assert lists == {v: sorted(d for s, d in edges if s == v) for v in ids[table["from"]]}
    for name, table in VERTEX.items():
        first = table.get("first-id", 0)
        every = set(range(first, first + table["count"]))
        assert touched[name] <= every
        assert ids[name] == (touched[name] if flags is SPARSE else every)
    assert ks.validate(graph)["valid"], ks.validate(graph)


@BOTH
def test_the_stored_join_and_the_batches_give_the_same_rows(cli, made, flags):
    graph, spec = made(flags), ks.GraphSpec(**flags)
    before = checksums(graph)
    assert cli("adjacency --overwrite", graph).status == 0
    assert checksums(graph) == before
    for role, call, name in (
        ("edges", ks.edge_batches, "BOUGHT"),
        ("vertices", ks.vertex_batches, "Person"),
    ):
        assert rows(pa.Table.from_batches(call(spec, type=name))) == rows(graph / role / name)
    with pytest.raises(ValueError, match="did you mean BOUGHT"):
        ks.edge_batches(spec, type="bougt")


def test_more_types_properties_or_workers_change_no_other_value(made):
    less = copy.deepcopy(SCHEMA | {"scramble": True})
    del less["edge"]["KNOWS"], less["vertex"]["Moon"], less["vertex"]["Order"]["properties"]
    less["vertex"]["Person"]["properties"] = NEW_KINDS[:2:-1]
    whole, part = made(SCHEMA | {"scramble": True}), made(less, "part", workers=1)
    for name in checksums(part):
        stored = pq.read_table(part / name)
        assert rows(stored) == rows(pq.read_table(whole / name, columns=stored.column_names))


def test_a_hub_is_one_id_in_every_edge_type():
    spec = ks.GraphSpec(preset="social-network", scale_factor=0.1)

    def hub(name, end):
        column = pa.Table.from_batches(ks.edge_batches(spec, type=name))[end]
        return column.to_pandas().mode()[0]

    assert hub("WRITTEN_BY", "dst") == hub("LIKES", "src") != 0


@pytest.mark.slow
def test_spark_gives_the_same_rows(spark, made):
    flags = SPARSE | {"edge": {name: EDGE[name] for name in ("BOUGHT", "FOLLOWS")}}
    tables = "vertices/Person,edges/BOUGHT,adjacency/BOUGHT"
    expected = checksums(made(flags, tables=tables))
    for writer in ("arrow", "spark"):
        assert checksums(made(flags, writer, spark=spark, writer=writer, tables=tables)) == expected
    frame = ks.vertices(spark, ks.GraphSpec(**flags), type="Person")
    assert frame.count() == expected["vertices/Person"][0]


@pytest.mark.parametrize("format", ["delta", "iceberg"])
def test_a_lakes_own_reader_gets_every_kind(made, format):
    plain, lake = made(SCHEMA), made(SCHEMA, "lake", format=format)
    for name in ("vertices/Person", "adjacency/BOUGHT"):
        if format == "delta":
            found = DeltaTable(lake / name).to_pyarrow_table()
        else:
            found = (
                StaticTable.from_metadata(f"{lake / name}/metadata/v1.metadata.json")
                .scan()
                .to_arrow()
            )
        assert rows(found.cast(pq.read_table(plain / name).schema)) == rows(plain / name)


def test_overwriting_leaves_no_table_of_the_old_graph(made, catalog):
    for flags in (SCHEMA, {"scale": 3}, {"vertex": {"A": {"count": 3}}}):
        graph = made(flags, overwrite=True)
        folders = {str(path.parent.relative_to(graph)) for path in snapshot(graph)}
        assert folders == {".", *checksums(graph)}
        ks.generate(ks.GraphSpec(**flags), "table://db.g", catalog="lake", overwrite=True)
        names = {name for _, name in catalog.list_tables("db")}
        assert names == {f"g_{name}".replace("/", "_") for name in checksums(graph)}


def test_parts_and_a_failed_run_are_resumed(made, monkeypatch):
    expected = checksums(made(SPARSE))
    made(SPARSE, "parts", part="2/3", tables="edges")
    with monkeypatch.context() as patch:
        patch.setattr(Transaction, "commit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            made(SPARSE, "failed")
    assert all(
        checksums(made(SPARSE, name, resume=True)) == expected for name in ("parts", "failed")
    )


@pytest.mark.parametrize("preset", SCHEMAS)
def test_a_preset_is_as_planned(cli, tmp_path, preset):
    flags = f"--preset {preset} --scale-factor 0.2 --drop-isolated --json"
    planned, written = cli("plan", flags).json, cli("generate", flags, "--output", tmp_path).json
    for name, table in written["tables"].items():
        role, _, own = name.partition("/")
        if role != "adjacency":
            assert table["rows"] == pytest.approx(planned["types"][own][role], rel=0.03, abs=9)
    assert written["bytes"] == pytest.approx(planned["bytes"], rel=0.5)
    assert ks.validate(tmp_path)["valid"], ks.validate(tmp_path)


def test_stats_keeps_two_types_apart(made, tmp_path):
    graph = made(SCHEMA)
    assert len(ks.stats(graph)["inputs"]) == len(EDGE)
    found = ks.stats(graph, type="BOUGHT", triangles=True, report=tmp_path / "page.html")
    assert [found[key] for key in ("vertices", "edges", "self_loops", "triangles")] == [
        345,
        400,
        0,
        0,
    ]


@pytest.mark.parametrize(
    "more", [{}, {"scramble": True, "undirected": True, "drop_isolated": True}]
)
def test_first_id_only_shifts_the_ids(made, more):
    flags = {"scale": 6, "vertex_property": "a:long:0,99", "edge_property": "w:double"} | more
    plain, shifted = made(flags), made(flags | {"first_id": 2**62}, "shifted")
    for table, keys in {"vertices": ["id"], "edges": ["src", "dst"]}.items():
        expected = [row | {key: row[key] + 2**62 for key in keys} for row in rows(plain / table)]
        assert rows(shifted / table) == sorted(expected, key=repr)
    assert ks.validate(shifted)["valid"]
    assert ks.stats(shifted) | {"read": 0} == ks.stats(plain) | {"read": 0}


@pytest.mark.parametrize(
    ("flags", "version"),
    [
        ({"first_id": 0, "scale_factor": 1, "edge_property": [{"name": "a", "kind": "uuid"}]}, 1),
        ({"first_id": 1}, 2),
        ({"edge_property": "a:bool"}, 2),
        ({"vertex_property": TABLES[0]}, 2),
    ],
)
def test_only_new_flags_and_kinds_take_version_2(made, flags, version):
    manifest = json.loads((made(flags | {"scale": 2}) / "manifest.json").read_text())
    assert (manifest["format_version"], "first_id" in manifest["spec"]) == (
        version,
        flags.get("first_id") == 1,
    )


PROPERTIES = "[vertex.A]\ncount = 1\nproperties = "
EDGES = '[vertex.Person]\ncount = 5\n[vertex.City]\ncount = 2\n[edge.IN]\nfrom = "Person"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (EDGES + 'to = "Citty"', ["[edge.IN] to = Citty", "did you mean City?"]),
        (EDGES + 'to = "City"\nedgs = 3', ["[edge.IN]", "edgs", "did you mean edges?"]),
        (
            EDGES + 'to = "City"\nedges = 11\nduplicates = "redraw"',
            ["[edge.IN] duplicates", "only 10"],
        ),
        (EDGES + 'to = "City"\nout-degree = 3\nduplicates = "redraw"', ["[edge.IN]", "only 2"]),
        (EDGES + 'to = "City"\nundirected = true', ["[edge.IN] undirected", "one type"]),
        (EDGES + 'to = "City"\nnoise = 3', ["[edge.IN] noise 3"]),
        ("[vertex.a]\ncount = 1\n[vertex.A]\ncount = 1", ["[vertex.A]", "[vertex.a]", "case"]),
        ('[vertex."../a"]\ncount = 1', ["[vertex.../a] needs another name"]),
        ("[vertex.A]\ncount = 0", ["[vertex.A] count = 0"]),
        ("scale = 3\n[vertex.A]\ncount = 1", ["--scale does not go with types"]),
        (
            PROPERTIES + '[{name="b", by="c", cases={true="uuid"}}, "c:bool"]',
            ["[vertex.A] properties", "by = c", "before it"],
        ),
        (
            PROPERTIES + '["c:choice:US", {name="b", by="c", cases={Us="uuid"}}]',
            ["case Us", "did you mean US?"],
        ),
    ],
)
def test_a_mistake_in_a_schema_names_its_place(cli, tmp_path, text, words):
    (tmp_path / "schema.toml").write_text(text)
    outcome = cli("generate --config", tmp_path / "schema.toml", "--output", tmp_path / "g")
    assert (outcome.status, (tmp_path / "g").exists()) == (2, False)
    assert all(word in outcome.err for word in words), outcome.err
