import pytest

from reldec_sdr.codes.files.protograph import as_protograph

EDGES = [[1, 2, 0, 1], [0, 1, 3, 1]]
DENSE = "2 4\ntransmitted_bits 1 3 4\ndense\n1 2 0 1\n0 1 3 1\n"
SPARSE = "2 4\ntransmitted_bits 1 3 4\nsparse\n1 1 1\n1 2 2\n1 4 1\n2 2 1\n2 3 3\n2 4 1\n"


@pytest.mark.parametrize(
    ("content", "punctured"),
    [
        (DENSE.encode(), [1]),
        (SPARSE.encode(), [1]),
        (DENSE.replace("\n", "\r\n").encode("utf-16"), [1]),
        (b"2 4\ndense\n1 2 0 1\n0 1 3 1", []),
        (b"2 4\n1 2 0 1\n0 1 3 1\n", []),
        (b"# mine\n1,2,0,1\n0,1,3,1\n", []),
        (b"B = [1 2 0 1; 0 1 3 1];\n", []),
    ],
)
def test_every_form_gives_the_same_protograph(content, punctured, tmp_path):
    (tmp_path / "graph").write_bytes(content)
    graph = as_protograph(tmp_path / "graph")
    assert (graph.edges.toarray().tolist(), graph.punctured.tolist()) == (EDGES, punctured)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no lines of numbers"),
        (DENSE[:-8], "1 rows of edges, and its header promises 2"),
        (DENSE[:-3], "line 5 has 3 numbers"),
        (DENSE.replace("bits 1", "bits 0"), "columns from 1 to 4"),
        (DENSE.replace("dense\n", ""), 'lacks the line "dense"'),
        (DENSE.replace("2 4\n", "9 999999\n"), "may have 4,096 columns"),
        (DENSE.replace("bits 1 3", "bits 3"), "leaves no parity"),
        ("0,1,2,3,4\n1,1,0,1,3\n1,2,1,2,1\n", "the columns' numbers"),
        (SPARSE + "3 1 1\n", "line 10 lies outside"),
        (SPARSE + "1 1 2\n", "listed twice"),
    ],
)
def test_a_bad_file_is_refused(content, cause, tmp_path):
    (tmp_path / "graph").write_text(content)
    with pytest.raises(ValueError, match=f"graph: .*{cause}"):
        as_protograph(tmp_path / "graph")


def test_the_published_ar4ja_protograph(shared_data):
    graph = as_protograph(shared_data / "matrices_more" / "proto_ar4ja")
    assert (graph.edges.toarray().sum(axis=0).tolist(), graph.punctured.tolist()) == ([2, 3, 1, 3, 6], [4])
