import pytest

from stream_er.values.compound_values import iso_date, join, split

NAME = ("given_name", "family_name")
ADDRESS = ("street", "town", "region", "postcode")


@pytest.mark.parametrize(
    ("text", "given", "family"),
    [
        ("Ada Lovelace", "Ada", "Lovelace"),
        ("Lovelace, Ada K.", "Ada K.", "Lovelace"),
        ("Lovelace A.K.", "A.K.", "Lovelace"),
        ("Dr. Ludwig van Beethoven", "Ludwig", "van Beethoven"),
        ("Martin Luther King, Jr.", "Martin Luther", "King Jr."),
        ("王小明", "小明", "王"),
        ("Cher", None, "Cher"),
    ],
)
def test_a_name_is_split_as_it_is_spelt(text, given, family):
    parts = split("name", text, NAME)
    assert (parts.get("given_name"), parts["family_name"]) == (given, family)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("4487 Watson Ln, Port Tony, NJ 63918", ("4487 Watson Ln", "Port Tony", "NJ", "63918")),
        ("12 Elm St Apt 4 Springfield IL 62704-1234", ("12 Elm St Apt 4", "Springfield", "IL", "62704-1234")),
        ("Flat 2, 12 High Street, Leeds, LS1 4AB", ("Flat 2, 12 High Street", "Leeds", None, "LS1 4AB")),
        ("Hauptstraße 5a\n10115 Berlin", ("Hauptstraße 5a", "Berlin", None, "10115")),
        ("Hauptstraße 5 10115 Bad Ems", ("Hauptstraße 5", "Bad Ems", None, "10115")),
        ("Calle Mayor, 5, 28013 Madrid", ("Calle Mayor, 5", "Madrid", None, "28013")),
        ("Kerkstraat 1, 1017 GA Amsterdam", ("Kerkstraat 1", "Amsterdam", None, "1017 GA")),
        ("10250 Park Lane West", ("10250 Park Lane West", None, None, None)),
    ],
)
def test_an_address_is_split(text, parts):
    assert tuple(map(split("address", text, ADDRESS).get, ADDRESS)) == parts


def test_finer_parts_are_split_off_only_when_wanted():
    assert split("address", "12 Elm St, Apt 4, Ames", ("house_number", "street", "unit")) == {
        "house_number": "12",
        "street": "Elm St",
        "unit": "Apt 4",
    }
    assert split("name", "Ada King Byron Jr", (*NAME, "suffix"))["suffix"] == "Jr"


def test_parts_are_joined_so_that_they_read_the_same():
    assert join({"family_name": "García López", "given_name": "Ana"}) == "García López, Ana"
    assert join({"postcode": "50010", "street": "1 Elm St", "town": "Ames"}) == "1 Elm St, Ames, 50010"
    assert join({"day": "2", "month": "4", "year": "1964"}) == iso_date("04/02/1964", True) == "1964-04-02"
    assert (iso_date("04/02/1964 10:30", False), iso_date("1964", True)) == ("1964-02-04 10:30", "1964")
