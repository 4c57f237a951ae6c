"""What the solvers make of the matcher's reading of names."""

import pytest

from stream_er import Config
from stream_er.model import Mention
from stream_er.relational.signatures.attribute_similarity import CANDIDATE, CONTRADICTION, SAME_NAME, Comparer
from stream_er.relational.signatures.blocking_keys import blocking_keys
from stream_er.relational.signatures.encoder import Encoder

ENCODER = Encoder(Config())


def signature(name):
    return ENCODER.encode(Mention("m", {"name": name}))[0]


def evidence(left, right):
    return Comparer(None, ENCODER).evidence([signature(left), signature(right)], [0], [1])[0]


@pytest.mark.parametrize(
    "spellings",
    [
        ["A. K. Lovelace", "Lovelace, A. K.", "Lovelace A.K.", "Lovelace AK", "Dr. A K LOVELACE", "12. A. K. Lovelace"],
        ["José García", "GARCIA, Jose", " jose  garcia "],
        ["Luc De Raedt", "De Raedt, Luc"],
        ["Martin King Jr.", "King, Martin, Jr", "Martin King, Jr."],
        ["王小明", "王 小明"],
    ],
)
def test_spellings_of_one_name_share_a_signature(spellings):
    assert len(set(map(signature, spellings))) == 1


@pytest.mark.parametrize("text", ["", "  ", "123", ",", ".,.", "Dr."])
def test_text_without_a_name_is_empty(text):
    assert signature(text).name == ()


def test_evidence_falls_from_abbreviations_to_typos_to_other_names():
    others = ["Ada Lovelace", "A. Lovelace", "Ada Lovelase", "Lovelace Ada", "Ruth Lovelace"]
    found = [evidence("Ada Lovelace", other) for other in others]
    assert found == sorted(set(found), reverse=True)
    assert 0 == found[0] > found[1] > SAME_NAME > found[2] > CANDIDATE["person"]
    assert found == [evidence(other, "Ada Lovelace") for other in others]
    ours = set(blocking_keys(signature("Ada Lovelace")))
    assert all(ours.intersection(blocking_keys(signature(other))) for other in others)


@pytest.mark.parametrize(("left", "right"), [("Tom Ford Jr", "Tom Ford Sr"), ("A. Turing", "B. Turing")])
def test_initials_and_suffixes_contradict(left, right):
    assert evidence(left, right) <= CONTRADICTION["person"]


@pytest.mark.parametrize(("left", "right"), [("D. A. Smith", "D. C. Smith"), ("Yang Yang", "Yang Stone")])
def test_one_part_that_differs_is_more_than_relations_make_up_for(left, right):
    assert evidence(left, right) < CANDIDATE["person"]


@pytest.mark.parametrize(
    ("kind", "header", "name", "read_as"),
    [
        ("", ("year", "surname", "firstName"), ("firstName", "surname"), "person"),
        ("authors", ("affiliation", "full_name"), ("full_name",), "person"),
        ("product", ("price", "name"), ("name",), "text"),
        ("", ("year", "title"), ("title",), "text"),
    ],
)
def test_a_type_without_an_entry_is_read_by_its_headers(kind, header, name, read_as):
    found, _ = ENCODER.encode(Mention("m", dict.fromkeys(header, "Some words"), kind))
    assert (found.columns, found.kind) == (name, read_as)
