import pytest
from stream_er.matching.canonical import as_text, canonical
from stream_er.matching.guess import guess_fields
from stream_er.matching.rows import KINDS

from stream_er.config.matching import FieldConfig


def form(kind, value, **options):
    return canonical(as_text(value), FieldConfig(kind, **options))


@pytest.mark.parametrize(
    ("kind", "spellings"),
    [
        ("date", ["1981-03-20", "20/03/1981", "3/20/1981", "20.3.81", "19810320", 19810320, "20031981", "29665"]),
        ("date", ["1981-03-20", "March 20th, 1981", "20-Mar-81", "Fri, 20 Mar 1981", "20. März 1981", "1981年3月20日"]),
        ("date", ["1981-03-20", "1981-03-20T10:00:00Z", "1981/3/20 10:00"]),
        ("date", ["1998", "'98", 1998, 1998.0]),
        ("number", ["1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,5", 1234.5, "$1,234.5", "1234.5 EUR"]),
        ("number", ["111", "01:51", "1m 51sec", 111, "111.0"]),
        ("phone", ["+44 20 7946 0958", "020 7946 0958", "(020) 7946-0958 ext. 12", 2079460958]),
        ("identifier", ["00123-A", "123 a"]),
        ("email", ["Ada.King@Example.org", "ada.king+shop@example.org"]),
        ("coordinates", ["51.5, -0.12", "51,5 ; -0,12", [51.5, -0.12], "51.5N 0.12W", "POINT(-0.12 51.5)"]),
        ("person", ["Zoë O'Neil", "ZOE ONEIL", "zo&#235; o’neil"]),
        ("address", ["12 North High Street", "12 N. High St"]),
        ("list", [["a b", "c"], "a b; c", "a b**c"]),
    ],
)
def test_spellings_of_one_value_agree(kind, spellings):
    first, *others = (form(kind, spelling) for spelling in spellings)
    assert first.words
    assert others == [first] * len(others)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("value", ["", "  ", "null", "N/A", "---", None, [], "TBD"])
def test_missing_values_have_no_words(kind, value):
    assert not form(kind, value).words


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("identifier", "000000000"),
        ("identifier", "DE999999999"),
        ("phone", "123-456-7890"),
        ("email", "noemail@example.org"),
        ("coordinates", "0.0, 0.0"),
        ("date", "9999-12-31"),
    ],
)
def test_placeholders_have_no_words(kind, value):
    assert not form(kind, value).words


@pytest.mark.parametrize(
    ("one", "other"), [("王伟", "王芳"), ("किरण", "करण"), ("Иван", "Иона"), ("김민수", "김민서"), ("🍕", "🍔")]
)
def test_no_script_is_normalised_away(one, other):
    assert form("person", one).words
    assert form("person", one) != form("person", other)


def test_a_column_decides_the_order_of_day_and_month():
    (field,) = guess_fields({"when": ["03/04/2001", "12/25/1999"]}).values()
    assert canonical("03/04/2001", field) == form("date", "2001-03-04")
    assert form("date", "03/04/2001") == form("date", "2001-04-03")


def test_a_column_decides_what_a_comma_is():
    (field,) = guess_fields({"price": ["1,250", "2,000.50", "7"]}).values()
    assert canonical("1,250", field) == form("number", 1250)
    assert form("number", "1,250") == form("number", 1.25)


@pytest.mark.parametrize(
    ("column", "values", "kind"),
    [
        ("GivenName", ["Ada", "Alan"], "person"),
        ("a", ["Acme Ltd", "Bolt GmbH"], "organisation"),
        ("b", ["12 High Street", "3 Mill Road"], "address"),
        ("c", ["a@b.org", "c@d.org"], "email"),
        ("d", ["(312) 555-0101", "+1 312 555 0102"], "phone"),
        ("e", ["AB12345", "XY99871"], "identifier"),
        ("f", ["12 May 1990", "1991-01-02"], "date"),
        ("g", ["1,5", "22"], "number"),
        ("h", ["51.501, -0.124", "48.858, 2.294"], "coordinates"),
        ("i", ["red", "blue"] * 10, "category"),
        ("j", ["The Wall", "Abbey Road"], "text"),
        ("地址", ["北京市长安路12号", "上海市南京路3号"], "text"),
        ("k", ["many words " * 20], "long_text"),
        ("l", ["a; b; c", "d; e"], "list"),
    ],
)
def test_types_are_guessed(column, values, kind):
    assert guess_fields({column: values})[column].type == kind


def test_latitude_and_longitude_become_one_field():
    fields = guess_fields({"home_lat": ["51.5"], "home_lng": ["-0.1"]})
    assert list(fields.values()) == [FieldConfig("coordinates", columns=("home_lat", "home_lng"))]
