import datetime
from decimal import Decimal

import pytest

from stream_er.errors import InputError
from stream_er.formats.column_names import find_column
from stream_er.formats.values import as_id, as_version, cell_text, is_missing, shown


@pytest.mark.parametrize(
    "value",
    [None, "", " \t", "\u00a0", "\u2003" * 40, "null", "NULL", " N/A ", "n.a.", "#N/A", "NA", "---", "-" * 40, "—", "?",
     "None", "Unknown", "nan", "NaN", "\\N", float("nan"), [], ["", None, "N/A"]],
)  # fmt: skip
def test_missing(value):
    assert is_missing(value)


@pytest.mark.parametrize("value", ["Na", "Nan", "Null", "Nil", "Nat", "N", "0", 0, 0.0, False, "李", "-1", ["", "a"]])
def test_not_missing(value):
    assert not is_missing(value)


def test_numeric_and_text_ids_are_one_and_leading_zeros_stay():
    assert [as_id(value) for value in (17, 17.0, "17", " 17 ", "017")] == ["17", "17", "17", "17", "017"]


@pytest.mark.parametrize("value", [None, " ", True, [1], {"a": 1}, 1e20, "a\0b", "x" * 1001])
def test_unusable_ids(value):
    with pytest.raises(InputError) as caught:
        as_id(value)
    assert caught.value.cause == "id"


def test_versions():
    assert [as_version(value) for value in (5, "5", 5.0, None, "")] == [5, 5, 5, None, None]
    assert as_version("1970-01-01T01:00:01+01:00") == as_version("1970-01-01 00:00:01") == 1_000_000
    for value in (1.5, "soon", 2**63, True, [1]):
        with pytest.raises(InputError, match="version"):
            as_version(value)


def test_typed_cells_are_spelt_as_in_a_clean_file():
    cells = [7.0, 0.25, True, Decimal("1.50"), datetime.datetime(1980, 2, 1), datetime.datetime(1980, 2, 1, 9), b"\xff"]
    assert list(map(cell_text, cells)) == ["7", "0.25", "true", "1.50", "1980-02-01", "1980-02-01T09:00:00", "ff"]


def test_values_in_errors_are_short_and_cannot_drive_a_terminal():
    assert shown("a\x1b[2J\n") == r'"a\x1b[2J\n"'
    assert len(shown("x" * 10_000)) == 70


def test_columns_are_found_in_any_spelling():
    assert find_column("site_name", ["Id", "Site Name"]) == "Site Name"
    assert find_column("name", ["Name", "name"]) == "name"
    with pytest.raises(InputError, match=r'no column "adress" \(named by --fields\). Did you mean "Address"'):
        find_column("adress", ["Id", "Address"], "--fields")
