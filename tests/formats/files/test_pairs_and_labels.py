import pytest

from stream_er.errors import InputError
from stream_er.formats.files.labels import read_clusters, read_labels
from stream_er.formats.files.pairs import read_pairs
from stream_er.model import Edge


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "file").write_text(text)
        return tmp_path / "file"

    return write


def weights(path):
    return [
        row.operation.weight if isinstance(row.operation, Edge) else row.operation.cause for row in read_pairs(path)
    ]


@pytest.mark.parametrize(
    "text",
    [
        "left,right,weight\n1,2,0.25\n",
        "Scores\nLeft;Right;Probability\n1;2;0,75\n",
        "left,right,probability\n1,2,75%\n",
        "match_weight,match_probability,unique_id_l,unique_id_r,name_l\ninf,0.75,1,2,Ada\n",
        "match_weight,id_l,id_r\n2.5e-1,1,2\n",
        '{"left": 1, "right": 2.0, "probability": 0.75}\n',
    ],
)
def test_pairs(file, text):
    assert [row.operation for row in read_pairs(file(text))] == [Edge("1", "2", 0.25)]


def test_splinks_source_datasets_keep_equal_ids_apart(file):
    text = "source_dataset_l,source_dataset_r,unique_id_l,unique_id_r,match_probability\na,b,1,1,1\n"
    assert next(read_pairs(file(text))).operation == Edge("a-__-1", "b-__-1", 0.5)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "2.000", "(1,25)", "1,250"], [1234.5, 2000, -1.25, 1.25]),
        (["1,234.5", "2,000", "1.25-", "1.250"], [1234.5, 2000, -1.25, 1.25]),
        (["2,000", "3", "1,000,000"], ["weight", 3, 1e6]),
        (["nan", "inf", "", "high"], ["weight"] * 4),
    ],
)
def test_a_column_decides_its_decimal_mark_and_doubt_is_refused(file, cells, expected):
    assert weights(file("left;right;weight\n" + "".join(f"a;b;{cell}\n" for cell in cells))) == expected


def test_bad_pairs(file):
    assert weights(file("left,right,probability\na,a,1\na,,1\na,b,1.2\na,b,0\n")) == ["id", "id", "weight", -0.5]
    with pytest.raises(InputError, match=r'"score"\.\nScored pairs need'):
        weights(file("left,right,score\na,b,1\n"))


@pytest.mark.parametrize("header", ["id,entity", "Record ID,Cluster", "id,person", "unique_id,cluster_id"])
def test_clusters_leave_out_unlabelled_ids(file, header):
    assert read_clusters(file(f"{header}\n01,a\n2,a\n3,\n")) == {"01": "a", "2": "a"}


def test_labelled_pairs(file):
    path = file("left,right,label\nc,d,1\na,b,yes\nb,d,TRUE\nd,e,0\n")
    assert [pair.same for pair in read_labels(path).pairs] == [True, True, True, False]
    assert read_clusters(path) == {"a": "a", "b": "a", "c": "a", "d": "a", "e": "e"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,entity\n1,a\n1,b\n", 'line 3: "1" is in "a" and "b"'),
        ("id,entity\n1,a\n2\n", "line 3: the row has 1 cells"),
        ("left,right,label\n1,2,maybe\n", 'line 2: the label "maybe"'),
        ("id,name,city\n1,a,b\n", "needs id and entity"),
    ],
)
def test_bad_labels_stop_the_read(file, text, message):
    with pytest.raises(InputError, match=message):
        read_labels(file(text))
