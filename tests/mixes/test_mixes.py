"""Random mixes of features keep every invariant.

`KRON_TEST_SEEDS=1000` tries more mixes. `-k "invariant[17]"` repeats one of them.
"""

import os

import pytest

from tests.mixes import invariants
from tests.mixes.features import FEATURES, START, Mix, draw_mix
from tests.mixes.written import Written

QUICK_MIXES = 30
MIXES = max(QUICK_MIXES, int(os.environ.get("KRON_TEST_SEEDS", "0")))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Some mixes are odd on purpose.


@pytest.mark.parametrize("seed", range(MIXES))
def test_a_mix_keeps_every_invariant(tmp_path, seed):
    mix = draw_mix(seed)
    print(mix)  # Pytest shows it if the test fails.
    written = Written(mix, tmp_path)
    for check in invariants.INVARIANTS:
        check(written)


@pytest.mark.parametrize("name", [add.__name__ for _, add in FEATURES])
def test_each_feature_is_in_several_quick_mixes(name):
    assert sum(name in draw_mix(seed).features for seed in range(QUICK_MIXES)) >= 3


@pytest.mark.parametrize(
    ("check", "fault"),
    [
        (invariants.ends_are_among_the_vertices, 'DELETE FROM "vertices/" WHERE id = 0'),
        (invariants.no_duplicates_unless_kept, 'INSERT INTO "edges/" FROM "edges/" LIMIT 1'),
        (
            invariants.adjacency_is_the_join_of_vertices_and_edges,
            'UPDATE "adjacency/" SET edge_w = list_reverse(edge_w) WHERE id = 0',
        ),
        (
            invariants.no_edge_is_older_than_its_ends_or_younger_than_the_snapshot,
            f"""UPDATE "edges/" SET created = '{START}' WHERE src = 1""",
        ),
        (
            invariants.a_snapshot_and_its_changes_give_the_later_snapshot,
            'UPDATE "edges/" SET w = 2 WHERE src = 1',
        ),
        (
            invariants.rows_do_not_depend_on_workers_files_or_format,
            'DELETE FROM "edges/" WHERE rowid = 0',
        ),
    ],
    ids=lambda value: getattr(value, "__name__", "fault"),
)
def test_an_invariant_notices_a_wrong_table(tmp_path, check, fault):
    time = {"time": [START, START.replace(year=2025)], "as_of": START.replace(month=9)}
    graph = {"seed": 0, "vertices": 64, "edge_property": "w:double"} | time
    written = Written(Mix(graph), tmp_path)
    written.database.execute(fault)
    with pytest.raises(AssertionError):
        check(written)
