import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse

from kron_spark.readers.edge_list import EdgeList
from kron_spark.readers.options import ReadOptions
from kron_spark.readers.text import stream
from kron_spark.storage.location import Location
from tests.readers.reading import read, saved

EDGES = [(1, 20), (20, 300), (1, 1), (300, 2**40), (1, 20)]


def lines(pattern, edges=EDGES):
    return "".join(pattern.format(*edge) for edge in edges)


def shape(edges):
    """The edges with their ids renamed in order of appearance."""
    names = {}
    return [tuple(names.setdefault(end, len(names)) for end in edge) for edge in edges]


NUMBERED = {
    "snap": "# Nodes: 4\n# FromNodeId\tToNodeId\n" + lines("{}\t{}\n"),
    "crlf": lines("{} {}\r\n"),
    "cr": lines("{} {}\r"),
    "no last end": lines("{},{}\n").rstrip(),
    "aligned": lines("  {:5}  \t {}  \n"),
    "header": "src,dst\n" + lines("{},{}\n"),
    "header in another order": ",Target,Weight,Source\n" + lines("0,{1},0.5,{0}\n"),
    "pandas, unnamed": ",0,1\n" + lines("7,{},{}\n"),
    "x and y": "x,y\n" + lines("{},{}\n"),
    "v and w": "v w\n" + lines("{} {}\n"),
    "no date": "voter,candidate\n" + lines("{},{}\n"),
    "title with a colon": "Name: links\n" + lines("{}\t{}\n"),
    "unknown header": "payer;payee\n" + lines("{};{}\n"),
    "title and header": "Links in 2020\n\nfrom,to\n" + lines("{},{}\n"),
    "title": "My graph\n" + lines("{}\t{}\n"),
    "excel": "sep=;\r\n" + lines("{};{};0,5\r\n;;\r\n"),
    "quoted": '"source","target"\n' + lines('"{}","{}","a ""b"",\nc"\n'),
    "comments between": lines("{} {}\n\n% note\n# note\n"),
    "extra columns": lines("{}|{}|x|2020-01-01\n"),
    "numpy.savetxt": lines("{:.18e} {:.18e}\n"),
    "exponents": lines("{} {}\n").replace("300", "3e+02"),
    "floats": lines("{}.0,{}.0\n"),
    "bom": "\ufeff" + lines("{},{}\n"),
    "utf-16": ("src\tdst\r\n" + lines("{}\t{}\r\n")).encode("utf-16"),
    "utf-16 without a mark": lines("{} {}\n").encode("utf-16-be"),
    "windows-1252": ("# größe\n" + lines("{} {}\n")).encode("cp1252"),
    "gzip": gzip.compress(lines("{} {}\n").encode("utf-16")),
}
NAMED = {
    "spaces": "# people\n" + lines("é{} é{}\n"),
    "names with spaces": "Friends\nSource,Target\n" + lines("Ann {}, Ann {}\n"),
    "quoted": lines('"Doe, {}";"Doe, {}"\n'),
    "dates beside": "a,b,when\n" + lines("x{},x{},2020-01-01\n"),
    "hashtags": lines("#t{},#t{}\n"),
    "utf-16": lines("名{}\t名{}\n").encode("utf-16"),
}


@pytest.mark.parametrize("content", NUMBERED.values(), ids=NUMBERED)
@pytest.mark.filterwarnings("ignore:.*as a heading")
def test_numbers_read_the_same_however_they_are_saved(tmp_path, content):
    assert read(saved(tmp_path, content)) == EDGES


@pytest.mark.parametrize("content", NAMED.values(), ids=NAMED)
def test_ids_may_be_text(tmp_path, content):
    assert shape(read(saved(tmp_path, content))) == shape(EDGES)


def test_a_header_in_a_comment_is_the_one_that_the_flag_means(tmp_path):
    assert read(saved(tmp_path, "# to from\n" + lines("{1} {0}\n")), header=True) == EDGES


def test_a_last_line_of_numbers_makes_no_title_of_the_first_names(tmp_path):
    assert len(read(saved(tmp_path, "oak elm\nelm fir\n" * 9 + "1 2\n"))) == 19


def test_a_skipped_title_is_mentioned(tmp_path):
    with pytest.warns(UserWarning, match="line 1: took 'Links'"):
        read(saved(tmp_path, "Links\n" + lines("{} {}\n")))


@pytest.mark.parametrize(
    "broken",
    [
        "7",
        "7 x",
        "n/a 7",
        "7 1.23E+11",
        "7 1e",
        "7 1e19",
        "7 1.5",
        "7 99999999999999999999",
        '7 "8',
    ],
)
@pytest.mark.parametrize("place", [0, 2, 5000])
def test_a_broken_line_is_reported_by_number(tmp_path, monkeypatch, broken, place):
    monkeypatch.setattr(stream, "CHUNK_BYTES", 1001)
    content = "# head\r\n" + "1 2\r\n" * place + broken + "\r\n" + "1 2\r\n" * 3
    with pytest.raises(ValueError, match=f"line {place + 2}: "):
        read(saved(tmp_path, content))


@given(
    st.lists(st.tuples(*[st.integers(-(2**63) + 1, 2**63 - 1)] * 2), min_size=1, max_size=60),
    st.sampled_from(" \t,;"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(50, 300),
)
def test_chunks_may_end_anywhere(tmp_path, monkeypatch, edges, separator, end, chunk):
    monkeypatch.setattr(stream, "CHUNK_BYTES", chunk)
    assert read(saved(tmp_path, lines("{}" + separator + "{}" + end, edges))) == edges


def test_a_folder_may_mix_text_and_parquet(tmp_path):
    (tmp_path / "a.csv").write_text("src,dst\n" + lines("{},{}\n", EDGES[:2]))
    (tmp_path / "_SUCCESS").write_text("")
    src, dst = zip(*EDGES[2:], strict=True)
    columns = {"w": src, "to": list(map(str, dst)), "from": pa.array(src, pa.int16())}
    pq.write_table(pa.table(columns), tmp_path / "b.parquet")
    assert read(tmp_path) == EDGES


def test_matrix_market_as_scipy_writes_it(tmp_path):
    io.mmwrite(tmp_path / "m.mtx", sparse.coo_array([[0, 2.5, 0], [2.5, 1, 0], [0, 0, 0]]))
    source = EdgeList.open(Location.parse(tmp_path / "m.mtx"), ReadOptions())
    assert (source.vertices, source.undirected) == (3, True)
    assert read(tmp_path / "m.mtx") == [(1, 0), (1, 1)]


BANNER = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BANNER + "2 2 3\n1 1\n", "has 1 entries, but its size line says 3"),
        (BANNER + "2 2 2\n1 1\n%\n\n1 3\n", "line 6: '1 3' has an id outside"),
        (BANNER + "2 3 0\n", "square"),
        (gzip.compress(b"1 2\n" * 9999)[:-20], "cannot be read to its end"),
        (b"PK\x03\x04....", "zip"),
        (b"\x00\x00\x01\x02" * 9, "not text"),
        (b"", "is empty"),
        (b"PAR1 and nothing", "not a Parquet edge list"),
    ],
    ids=range(8),
)
def test_an_unreadable_file_names_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(saved(tmp_path, content))


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#REF!", "#VALUE!"])
@pytest.mark.parametrize("line", [1, 3])
def test_a_spreadsheets_error_is_not_taken_for_a_comment(cli, tmp_path, error, line):
    lines = ["1,2", "#Nodes", "2,3", "3,4", "#N"]
    lines.insert(line - 1, f"{error},5")
    (tmp_path / "g.csv").write_text("\n".join(lines))
    outcome = cli("stats", tmp_path / "g.csv")
    assert outcome.status == 2
    assert f"line {line}: '{error}" in outcome.err
