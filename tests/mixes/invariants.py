"""What holds for every mix of features, checked in DuckDB. Each function takes a `Written`."""

from unittest.mock import patch

import kron_spark as ks
from tests.mixes.features import ends_of, is_within_one_type

INVARIANTS = []


def invariant(check):
    INVARIANTS.append(check)
    return check


def is_whole(mix):
    """Whether every row that is ever made is in the tables."""
    return not mix.graph.keys() & {"as_of", "vertex_deletes", "edge_deletes"}


def ends(mix):
    """Each edge table with each of its two columns, and the vertex table that this refers to."""
    for name, edges in mix.edge_types.items():
        for column, vertex_type in zip(("src", "dst"), ends_of(edges), strict=True):
            yield f"edges/{name}", column, f"vertices/{vertex_type}"


@invariant
def ids_are_unique_and_in_their_range(written):
    mix = written.mix
    for name, vertices in mix.vertex_types.items():
        first, count = vertices.get("first_id", 0), mix.count(name)
        assert not written.query(f"""
            SELECT id FROM "vertices/{name}" GROUP BY id
            HAVING count(*) > 1 OR id NOT BETWEEN {first} AND {first + count - 1}
        """)
        if is_whole(mix) and not mix.graph.get("drop_isolated"):
            assert written.count(f"vertices/{name}") == count


@invariant
def ends_are_among_the_vertices(written):
    for edges, column, vertices in ends(written.mix):
        assert not written.query(f'FROM "{edges}" e ANTI JOIN "{vertices}" v ON e.{column} = v.id')


@invariant
def no_vertex_is_isolated_if_those_are_dropped(written):
    mix = written.mix
    if not (mix.graph.get("drop_isolated") and is_whole(mix)):
        return
    for table in (f"vertices/{name}" for name in mix.vertex_types):
        query = f'SELECT id FROM "{table}"'
        for edges, column, vertices in ends(mix):
            if vertices == table:
                query += f' EXCEPT SELECT {column} FROM "{edges}"'
        assert not written.query(query)


@invariant
def no_duplicates_unless_kept(written):
    for name, edges in written.mix.edge_types.items():
        if edges.get("duplicates") != "keep":
            key = "src, dst"
        elif "time" in written.mix.graph:
            key = "src, dst, created"
        else:
            continue
        assert not written.query(
            f'SELECT {key} FROM "edges/{name}" GROUP BY ALL HAVING count(*) > 1'
        )


@invariant
def redrawing_gives_the_edges_that_were_asked_for(written):
    for name, edges in written.mix.edge_types.items():
        if edges.get("duplicates") == "redraw" and "edges" in edges and is_whole(written.mix):
            assert written.count(f"edges/{name}") == edges["edges"]


@invariant
def no_loops_if_dropped_and_undirected_edges_ascend(written):
    for name, edges in written.mix.edge_types.items():
        if edges.get("self_loops") == "drop":
            assert not written.query(f'FROM "edges/{name}" WHERE src = dst')
        if edges.get("undirected"):
            assert not written.query(f'FROM "edges/{name}" WHERE src > dst')


@invariant
def a_source_has_its_out_degree_less_what_is_dropped(written):
    mix = written.mix
    for name, edges in mix.edge_types.items():
        if degree := edges.get("out_degree"):
            assert not written.query(
                f'SELECT src FROM "edges/{name}" GROUP BY src HAVING count(*) > {degree}'
            )
            keeps_all = edges.get("duplicates") == "keep" and "self_loops" not in edges
            if is_whole(mix) and (keeps_all or edges.get("duplicates") == "redraw"):
                assert written.count(f"edges/{name}") == degree * mix.count(ends_of(edges)[0])


@invariant
def a_reciprocity_of_0_or_1_mirrors_no_edge_or_all(written):
    for name, edges in written.mix.edge_types.items():
        pairs = f'SELECT src, dst FROM "edges/{name}" WHERE src <> dst'
        mirrors = f'SELECT dst, src FROM "edges/{name}" WHERE src <> dst'
        if edges.get("reciprocity") == 0:
            assert not written.query(f"{pairs} INTERSECT {mirrors}")
        if edges.get("reciprocity") == 1:
            assert not written.query(f"{pairs} EXCEPT {mirrors}")


@invariant
def an_unscrambled_community_is_a_run_of_ids(written):
    for edges in written.mix.edge_types.values():
        if "communities" in edges and not written.mix.graph.get("scramble"):
            assert not written.query(f"""
                FROM "vertices/{ends_of(edges)[0]}"
                QUALIFY community < lag(community) OVER (ORDER BY id)
            """)


@invariant
def adjacency_is_the_join_of_vertices_and_edges(written):
    for name, edges in written.mix.edge_types.items():
        table, vertices = f"adjacency/{name}", f"vertices/{ends_of(edges)[0]}"
        own_columns = ", ".join(written.columns(vertices))
        assert not written.difference(f'SELECT {own_columns} FROM "{table}"', f'FROM "{vertices}"')

        stored = f'FROM "edges/{name}"'
        if edges.get("undirected"):
            mirrors = f"SELECT * REPLACE (dst AS src, src AS dst) {stored} WHERE src <> dst"
            stored = f"{stored} UNION ALL {mirrors}"
        lists = ["neighbors", *(f"edge_{c}" for c in written.columns(f"edges/{name}")[2:])]
        unnested = ", ".join(f"unnest({column})" for column in lists)
        assert not written.difference(f'SELECT id, {unnested} FROM "{table}"', stored)
        assert not written.query(f'FROM "{table}" WHERE neighbors <> list_sort(neighbors)')

        is_directed = is_within_one_type(edges) and not edges.get("undirected")
        if written.mix.run.get("in_neighbors") and is_directed:
            incoming = f'SELECT unnest(in_neighbors), id FROM "{table}"'
            assert not written.difference(incoming, f'SELECT src, dst FROM "edges/{name}"')


@invariant
def no_edge_is_older_than_its_ends_or_younger_than_the_snapshot(written):
    graph = written.mix.graph
    if "time" not in graph:
        return
    start, stop = graph["time"][0], graph.get("as_of", graph["time"][1])
    for edges, column, vertices in ends(written.mix):
        assert not written.query(f"""
            SELECT src, dst FROM "{edges}" e JOIN "{vertices}" v ON e.{column} = v.id
            WHERE NOT (v.created >= '{start}' AND e.created BETWEEN v.created AND '{stop}')
        """)


@invariant
def a_snapshot_and_its_changes_give_the_later_snapshot(written):
    graph, format = written.mix.graph, written.mix.run.get("format")
    if "as_of" not in graph:
        return
    every = (graph["time"][1] - graph["as_of"]) / 4
    until, changes = graph["as_of"] + 3 * every, written.folder / "changes"
    ks.changes(written.dataset, output=changes, every=every, until=until, format=format)
    assert ks.validate(changes)["valid"]
    written.write("later", graph | {"as_of": until}, {}, prefix="later ")
    for table in (table for table in written.tables if not table.startswith("adjacency")):
        written.load(f"changed {table}", changes / table, format)
        columns = ", ".join(written.columns(table))
        key = "id" if table.startswith("vertices") else "src, dst, created"
        applied = f"""
            SELECT {columns} FROM (
                SELECT 'insert' AS op, '-infinity'::TIMESTAMPTZ AS time, * FROM "{table}"
                UNION ALL SELECT op, time, {columns} FROM "changed {table}"
            )
            QUALIFY row_number() OVER (PARTITION BY {key} ORDER BY time DESC) = 1 AND op <> 'delete'
        """
        assert not written.difference(applied, f'FROM "later {table}"')


@invariant
def rows_do_not_depend_on_workers_files_or_format(written):
    run = written.mix.run | {"workers": 3, "format": "parquet"}
    if written.mix.graph["seed"] % 2:
        run["file_size"] = "10kB"
    # Without a file size, this cuts even a tiny graph into several files and partitions.
    with patch.multiple("kron_spark.jobs.partitioning", FEW_ROWS=20, FEW_TASKS=5):
        written.write("again", written.mix.graph, run, prefix="again ")
    for table in written.tables:
        assert not written.difference(f'FROM "{table}"', f'FROM "again {table}"')


@invariant
def validate_passes(written):
    checks = ks.validate(written.dataset)["checks"]
    assert checks
    assert [check for check in checks if not check["passed"]] == []
