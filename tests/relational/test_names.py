import pytest

from stream_er.relational.person_names import DIFFERENT, blocking_keys, evidence, parse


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
def test_spellings_of_one_name_are_read_alike(spellings):
    assert len({parse(spelling) for spelling in spellings}) == 1


@pytest.mark.parametrize("text", ["", "  ", "123", ",", ".,.", "Dr."])
def test_text_without_a_name_is_empty(text):
    assert parse(text) == ()


def test_evidence_falls_from_abbreviations_to_typos_to_other_names():
    others = ["Ada Lovelace", "A. Lovelace", "Lovelace", "Ada Lovelase", "Lovelace Ada", "Eva Lovelace"]
    ours = parse("Ada Lovelace")
    found = [evidence(ours, parse(other)) for other in others]
    assert found == sorted(set(found), reverse=True)
    assert (found[0], found[-1]) == (0, DIFFERENT)
    assert found == [evidence(parse(other), ours) for other in others]
    assert all(set(blocking_keys(ours)) & set(blocking_keys(parse(other))) for other in others)


@pytest.mark.parametrize(
    ("left", "right"), [("D. A. Smith", "D. C. Smith"), ("Tom Ford Jr", "Tom Ford Sr"), ("A. Turing", "B. Turing")]
)
def test_initials_and_suffixes_contradict(left, right):
    assert evidence(parse(left), parse(right)) == DIFFERENT
