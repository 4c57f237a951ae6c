import pytest
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig
from stream_er.values.field_types import guess_fields, role_of
from stream_er.values.name_field import with_one_name
from stream_er.values.people import full_name
from stream_er.values.value_readers import as_text, reader_of
from tests.matching.invented import TYPES
from tests.matching.invented_people import Population


def form(kind, value, **options):
    field = FieldConfig(kind, **options)
    return reader_of(replace(field, role=role_of("field", field)))(as_text(value))


@pytest.mark.parametrize(
    ("kind", "spellings"),
    [
        ("date", ["1981-03-20", "20/03/1981", "3/20/1981", "20.3.81", "19810320", 19810320, "20031981", "29665"]),
        ("date", ["1981-03-20", "March 20th, 1981", "20-Mar-81", "Fri, 20 Mar 1981", "20. März 1981", "1981年3月20日"]),
        ("date", ["1981-03-20", "1981-03-20T10:00:00Z", "1981/3/20 10:00"]),
        ("date", ["1998", "'98", 1998, 1998.0]),
        ("number", ["1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,5", 1234.5, "$1,234.5", "1234.5 EUR"]),
        ("number", ["111", "01:51", "1m 51sec", 111, "111.0"]),
        ("phone", ["020 7946 0958", "(020) 7946-0958 ext. 12", 2079460958, "2079460958.0"]),
        ("phone", ["+44 20 7946 0958", "0044 (0)20 7946 0958", "011 44 20 7946 0958"]),
        ("phone", [["212 555 0147", "555 0199"], "212-555-0147, 555-0199", "2125550147/5550199"]),
        ("identifier", ["00123-A", "123 a"]),
        ("identifier", ["https://www.example.org/", "example.org"]),
        ("email", ["Ada.King@Example.org", "ada.king+shop@example.org", "Ada King <ada.king@example.org>"]),
        ("coordinates", ["51.5, -0.12", "51,5 ; -0,12", [51.5, -0.12], "51.5N 0.12W", "POINT(-0.12 51.5)"]),
        ("person", ["Zoë O'Neil", "ZOE ONEIL", "zo&#235; o’neil", "O'Neil, Zoe", "Dr. Zoe O'Neil"]),
        ("person", ["Ivan Petrov", "Иван Петров"]),
        ("address", ["12 North High Street", "12 N. High St"]),
        ("organisation", ["Acme Fund II, L.L.C.", "The ACME Fund 2 Limited Liability Company", "Acme Fund Two LLC"]),
        ("text", ['KX-TG93 1 TB 15.60"', "kxtg93 1000GB 15.6-inch"]),
        ("list", [["a b", "c"], "a b; c", "a b**c"]),
    ],
)
def test_spellings_of_one_value_agree(kind, spellings):
    first, *others = (form(kind, spelling) for spelling in spellings)
    assert first
    assert others == [first] * len(others)


@pytest.mark.parametrize(
    ("text", "given", "family", "suffix", "sex"),
    [
        ("Ada K. Lovelace", "ada k", "lovelace", "", ""),
        ("Lovelace A.K.", "a k", "lovelace", "", ""),
        ("Maxwell JT", "j t", "maxwell", "", ""),
        ("Mr John Smith, Jr.", "john", "smith", "jr", "m"),
        ("van Beek, Peter", "peter", "beek", "", ""),
        ("Петров Иван Сергеевич", "ivan sergeevich", "petrov", "", ""),
        ("王小明", "小明", "王", "", ""),
    ],
)
def test_a_name_is_read_in_any_order(text, given, family, suffix, sex):
    assert full_name(text) == (tuple(given.split()), (family,), suffix, sex)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("value", ["", "  ", "null", "N/A", "---", None, [], "TBD"])
def test_missing_values_are_none(kind, value):
    assert not form(kind, value)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("identifier", "000000000"),
        ("identifier", "DE999999999"),
        ("identifier", "4.48E+11"),
        ("phone", "123-456-7890"),
        ("email", "noemail@example.org"),
        ("coordinates", "0.0, 0.0"),
        ("date", "9999-12-31"),
        ("date", "01/01/1900"),
    ],
)
def test_placeholders_are_none(kind, value):
    assert not form(kind, value)


@pytest.mark.parametrize(
    ("one", "other"), [("王伟", "王薇"), ("किरण", "करण"), ("Иван", "Иона"), ("김민수", "김민서"), ("🍕", "🍔")]
)
def test_no_script_is_normalised_away(one, other):
    assert form("person", one)
    assert form("person", one) != form("person", other)


def test_a_role_mailbox_is_no_persons():
    assert [value.kind for value in form("email", "info@acme.example; ada@acme.example")] == ["role_mailbox", "email"]


def test_garbled_text_is_one_word():
    assert [len(value.words) for value in form("text", "ã ã ã² ã ã¼ã ã")] == [1]


def test_a_column_decides_the_order_of_day_and_month():
    (field,) = guess_fields({"when": ["03/04/2001", "12/25/1999"]}).values()
    assert form("date", "03/04/2001", month_first=field.month_first) == form("date", "2001-03-04")
    assert form("date", "03/04/2001") == form("date", "2001-04-03")


def test_a_column_decides_what_a_comma_is():
    (field,) = guess_fields({"price": ["1,250", "2,000.50", "7"]}).values()
    assert form("number", "1,250", thousands=field.thousands) == form("number", 1250)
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
        ("地址", ["北京市长安路12号", "上海市南京路3号"], "address"),
        ("k", ["many words " * 20], "long_text"),
        ("l", ["a; b; c", "d; e"], "list"),
        ("dateofbirth", ["1981", "1975"], "date"),
        ("candidate_id", ["1981", "2044"], "identifier"),
        ("factory_name", ["Blue Works", "Old Mill"], "organisation"),
        ("authority_name", ["North Water", "Port Health"], "organisation"),
        ("first_order", ["Blue Kettle", "Red Chair"], "text"),
        ("card", ["4417-8812-3907"], "identifier"),
    ],
)
def test_types_are_guessed(column, values, kind):
    assert guess_fields({column: values})[column].type == kind


def test_latitude_and_longitude_become_one_field():
    fields = guess_fields({"home_lat": ["51.5"], "home_lng": ["-0.1"]})
    assert list(fields.values()) == [FieldConfig("coordinates", columns=("home_lat", "home_lng"))]


def roles(rows):
    fields = with_one_name(guess_fields({column: [row[column] for row in rows] for column in rows[0]}), rows)
    return [role_of(name, field) for name, field in fields.items()]


def test_roles_are_found_from_values_alone():
    people = Population()
    rows = [{f"c{n}": value for n, value in enumerate(people.person().values())} for _ in range(100)]
    assert roles(rows)[:4] == ["given_name", "family_name", "sex", "birth"]


def test_an_employer_does_not_name_a_person_nor_an_author_a_book():
    assert roles([{"name": "Ada Lovelace", "company": "Engines Ltd"}]) == ["name", "detail"]
    assert roles([{"author": "Ada Lovelace", "title": "Notes"}]) == ["detail", "name"]
