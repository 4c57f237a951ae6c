"""Two sources of the same people in different shapes: the second must come out in the shape of the first."""

import pytest

from stream_er import Config
from stream_er.config.input import InputConfig
from stream_er.matching.alignment.sources import with_sources
from stream_er.values.aligner import Aligner, read_as
from tests.matching.alignment.shapes import CRM, FIRST, OTHERS, SECOND, SHOP, records


def aligned(ours, theirs, which=SECOND, locale="en_US"):
    """The second source's records as they are read, and the sources that share nothing."""
    samples = {"ours": records(ours, FIRST, locale), "theirs": records(theirs, which, locale)}
    config, unrelated = with_sources(Config(), {}, [], samples)
    read = read_as(config.matching.sources[1]) if config.matching.sources else dict
    return [read(record) for record in samples["theirs"]], unrelated


def assert_reads_as(ours, theirs, expected=None, which=SECOND, locale="en_US"):
    found, unrelated = aligned(ours, theirs, which, locale)
    wanted = records(expected or ours, which, locale)
    wrong = [(one, other) for one, other in zip(found, wanted, strict=True) if one != other]
    assert len(wrong) <= len(wanted) // 12, wrong[0]  # two family names can pass for a middle name and one
    assert not unrelated


def numbered(shape, prefix="c"):
    return {f"{prefix}{number}": form for number, form in enumerate(shape.values())}


@pytest.mark.parametrize("which", [SECOND, OTHERS], ids=["shared people", "no shared people"])
def test_wholes_against_parts_and_parts_against_wholes(which):
    assert_reads_as(CRM, SHOP, CRM | {"phone": "+1{phone}"}, which)
    joined = SHOP | {"Birthday": "{born}", "Mobile": "{phone}", "Address": "{street}, {town}, {postcode}"}
    assert_reads_as(SHOP, CRM, joined, which)


def test_values_decide_where_names_say_nothing_or_mislead():
    backwards = dict(reversed(CRM.items()))
    assert_reads_as(CRM, numbered(backwards))
    assert_reads_as(numbered(CRM), numbered(SHOP, "x"), numbered(CRM | {"phone": "+1{phone}"}))
    assert_reads_as(CRM, {"forename": "{family}", "surname": "{given}"} | dict(list(CRM.items())[2:]))


@pytest.mark.parametrize(
    ("locale", "line"),
    [
        ("de_DE", "{street}, {postcode} {town}"),
        ("en_GB", "{street}, {town}, {postcode}"),
        ("fr_FR", "{street}\n{postcode} {town}"),
        ("nl_NL", "{street}, {postcode} {town}"),
    ],
)
def test_other_countries(locale, line):
    ours = {"Vorname": "{given}", "Name": "{family}", "geb": "{born}", "Str": "{street}", "PLZ": "{postcode}"}
    theirs = {"Name": "{family}, {given}", "Datum": "{born:%d.%m.%Y}", "Anschrift": line}
    assert_reads_as(ours | {"Ort": "{town}"}, theirs, locale=locale)


def test_the_family_name_may_come_first():
    assert_reads_as(CRM, {"who": "{family} {given}"} | dict(list(CRM.items())[2:]))


def test_a_house_number_and_a_date_in_columns_of_their_own():
    fine = {"name": "{given} {family}", "house": "{number}", "road": "{road}", "mail": "{mail}"}
    fine |= {"year": "{born.year}", "month": "{born.month}", "day": "{born.day}"}
    coarse = {"name": "{given} {family}", "address": "{street}", "mail": "{mail}", "born": "{born}"}
    assert_reads_as(fine, coarse)
    assert_reads_as(coarse, fine)


def test_two_phone_columns_against_one():
    two = {column: form for column, form in CRM.items() if column != "phone"} | {"home": "{phone}"}
    assert_reads_as(CRM, two | {"cell": "{other_phone}"}, CRM | {"phone": "{phone}; {other_phone}"})
    assert_reads_as({"cell": "{other_phone}"} | two, CRM, two)


def test_shared_people_show_the_order_of_day_and_month():
    ours, theirs = records(CRM), records(CRM | {"dob": "{born:%m/%d/%Y}"})
    early = [record for record in theirs if record["dob"][3:5] <= "12"]
    samples = {"ours": ours, "theirs": [{"born": record.pop("dob")} | record for record in early]}
    assert with_sources(Config(), {}, [], samples).config.matching.sources[1].month_first == ("born",)


@pytest.mark.parametrize("which", [SECOND, OTHERS], ids=["shared people", "no shared people"])
def test_dates_of_other_events_are_left_alone(which):
    assert_reads_as(CRM | {"joined": "{joined}"}, CRM | {"last order": "{seen}"}, CRM | {"last order": "{seen}"}, which)


def test_a_column_with_two_equal_claims_is_left_alone():
    ours = {"name": "{given} {family}", "billing street": "{street}", "shipping street": "{number} {family} Road"}
    theirs = {"name": "{given} {family}", "address": "{number} {town} Way"}
    assert_reads_as(ours, theirs, theirs, OTHERS)


def test_a_column_that_the_user_has_renamed_keeps_that_name_and_gets_its_order():
    theirs = records(CRM | {"first_name": "{family}", "last_name": "{given}", "dob": "{born:%m/%d/%Y}"}, SECOND)
    config = Config(input=InputConfig(fields={"a": "first_name", "b": "last_name", "c": "dob"}))
    source = with_sources(config, {}, [], {"ours": records(CRM), "theirs": theirs}).config.matching.sources[1]
    assert (source.moved, source.month_first) == ([], ("dob",))


def test_sources_that_share_no_kind_of_field_are_not_forced():
    parts = {"sku": "K-{phone}", "title": "Widget {number} mm", "price": "{number}.50", "restocked": "{seen}"}
    assert aligned(CRM, parts, OTHERS) == (records(parts, OTHERS), ["theirs"])


def test_each_record_is_read_by_the_entry_that_has_its_columns():
    third = {"given": "{given}", "sur": "{family}", "Birthday": "{born:%d/%m/%Y}", "tel": "{phone}"}
    samples = {"crm": records(CRM), "shop": records(SHOP, SECOND), "desk": records(third)}
    read = Aligner(with_sources(Config(), {}, [], samples).config.matching.sources)
    assert [read(record)["dob"] for record in samples["desk"]] == [record["dob"] for record in samples["crm"]]
    assert [read(record)["dob"] for record in samples["shop"][:75]] == [r["dob"] for r in samples["crm"][75:]]
