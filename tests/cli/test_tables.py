"""From files of different shapes to the user's rows with their entity, and to golden records."""

import datetime
import json
import re
from pathlib import Path

import openpyxl
import pyarrow.parquet
import pytest

from tests.matching.alignment.shapes import CRM, SECOND, SHOP, are_linked, read_csv, records, write_csv

IDS = "--id-column customer_id --id-column AccountNo"


@pytest.fixture
def two_files(cli):
    write_csv("crm.csv", records(CRM), "customer_id")
    write_csv("shop.csv", records(SHOP, SECOND), "AccountNo")


def is_linked(path):
    entities = [row["entity"] for row in read_csv(path)]
    return are_linked(entities[:150], entities[150:])


def test_two_files_need_only_their_id_columns(cli, two_files):
    said = cli(f"resolve crm.csv shop.csv {IDS} --output c.csv --records r.csv --golden g.csv --provenance").err
    assert re.search(r"Birthday +-> dob \(month first\)", said)
    assert not re.search("never compared|matched on less", said)
    assert is_linked("c.csv")
    assert [row["id"] for row in read_csv("c.csv")][149:151] == ["crm:150", "shop:1"]
    rows = read_csv("r.csv")
    assert list(rows[0]) == ["source", "customer_id", *CRM, "AccountNo", *SHOP, "entity"]
    assert [row["Birthday"] for row in rows[150:]] == [record["Birthday"] for record in records(SHOP, SECOND)]
    assert is_linked("r.csv")
    golden = read_csv("g.csv")
    assert [name for name in golden[0] if not name.endswith("_from")] == ["entity", "mentions", *CRM]
    assert [row["dob"] for row in golden] == [record["dob"] for record in records(CRM, slice(225))]
    assert [(row["mentions"], row["street_from"]) for row in golden[74:76]] == [("1", "crm:75"), ("2", "shop:1")]


def test_an_unnamed_key_is_pointed_out_with_flags_that_work(cli, two_files):
    done = cli("resolve crm.csv shop.csv")
    assert re.fullmatch(r"crm:1:[0-9a-f]{8},e0-1", done.out.splitlines()[1])
    (flags,) = re.findall("To use it, start with: (.*)", done.err)
    assert flags == IDS


def test_a_later_file_is_lined_up_with_the_state_and_keeps_its_own_ids(cli, two_files):
    cli("resolve crm.csv --id-column customer_id --state s")
    for _ in range(2):
        said = cli("resolve shop.csv --id-column AccountNo --state s --output c.csv").err
        assert is_linked("c.csv")
    assert "nothing new" in said
    cli("export --state s --format records --output r.jsonl")
    last = json.loads(Path("r.jsonl").read_text().splitlines()[-1])
    assert last == {"customer_id": "shop:150", **records(SHOP, SECOND)[-1], "source": "shop", "entity": "e0-225"}
    explained = cli("explain 76 shop:1 --state s").out
    assert re.search(r'\+\d.*first_name +"(\w+)" \| "\1"', explained)


def test_init_writes_a_mapping_that_can_be_corrected(cli, two_files):
    cli(f"init crm.csv shop.csv {IDS}")
    assert "warning" not in cli("resolve crm.csv shop.csv --config config.toml --output c.csv").err
    assert is_linked("c.csv")
    text = Path("config.toml").read_text()
    Path("config.toml").write_text(text.replace('Mobile = "phone"\n', ""))
    cli("resolve crm.csv shop.csv --config config.toml --golden g.csv")
    assert "Mobile" in read_csv("g.csv")[0]
    Path("config.toml").write_text(text.replace("given_name =", "givn_name ="))
    assert 'Did you mean "given_name"' in cli("resolve crm.csv --config config.toml", 1).err


def test_no_align_leaves_the_columns_apart(cli, two_files):
    said = cli(f"resolve crm.csv shop.csv {IDS} --no-align --golden g.csv").err
    assert "is read as" not in said
    assert {*CRM, *SHOP} <= read_csv("g.csv")[0].keys()


def test_files_with_one_header_have_each_their_order_of_day_and_month(cli):
    write_csv("uk.csv", records(CRM | {"dob": "{born:%d/%m/%Y}"}), "id", "u")
    write_csv("us.csv", records(CRM | {"dob": "{born:%m/%d/%Y}"}, SECOND), "id", "a")
    cli("resolve uk.csv us.csv --golden g.csv")
    assert [row["dob"] for row in read_csv("g.csv")] == [record["dob"] for record in records(CRM, slice(225))]


def test_nested_json_against_a_flat_file(cli, two_files):
    nested = [
        {"id": f"j{n}", "name": {"first": r["first_name"], "last": r["last_name"]}, "contact": {"tel": [r["phone"]]}}
        for n, r in enumerate(records(CRM, SECOND))
    ]
    Path("app.jsonl").write_text("\n".join(map(json.dumps, nested)))
    said = cli("resolve crm.csv app.jsonl --id-column customer_id --output c.csv --records r.jsonl").err
    assert re.search("name.first +-> first_name", said)
    assert is_linked("c.csv")
    assert json.loads(Path("r.jsonl").read_text().splitlines()[-1]) == {
        "source": "app",
        **nested[-1],
        "entity": "e0-225",
    }


def test_files_that_share_nothing_are_warned_of(cli, two_files):
    write_csv("parts.csv", records({"sku": "K-{other_phone}", "title": "Widget {number} mm", "price": "{number}.50"}))
    said = cli("resolve crm.csv parts.csv").err
    assert "warning: parts.csv has no kind of field in common" in said
    assert "is read as" not in said


def test_a_configuration_that_joins_columns_itself_is_explained_and_not_warned_of(cli):
    Path("a.csv").write_text("id,first,last,tel,born\na,Ada,Lovelace,020 7946 0815,1900-01-01\n")
    Path("b.csv").write_text("id,who,mobile,born,spend\nb,Ada Lovelace,020 7946 0815,1985-12-10,3\n")
    fields = 'name = { type = "person", columns = ["first", "last", "who"] }\ntel = "phone"\nmobile = "phone"'
    Path("own.toml").write_text(f'[matching.fields]\n{fields}\nborn = "date"\n')
    for state, flag in (("s", ""), ("t", "--no-align")):
        said = cli(f"resolve a.csv b.csv --config own.toml --state {state} {flag}").err
        assert not re.search("never compared|matched on less|is read as", said)
    explained = cli("explain a b --state s").out
    assert re.search(r'\+\d.*name +"Ada Lovelace" \| "Ada Lovelace"', explained)
    assert re.search(r'\+0.00 +born +"1900-01-01" \(counts as missing\) \| "1985-12-10"\n', explained)


def test_columns_that_are_renamed_to_one_name_are_joined(cli):
    Path("a.csv").write_text("id,first,last,home,cell\n1,Ada,Lovelace,020 7946 0815,07700 900123\n2,,Turing,,\n")
    flags = "--rename first=name --rename last=name --rename home=phone --rename cell=phone"
    cli(f"resolve a.csv --config plain.toml {flags} --golden g.jsonl")
    assert list(map(json.loads, Path("g.jsonl").read_text().splitlines())) == [
        {"entity": "e0-1", "mentions": 1, "name": "Ada Lovelace", "phone": ["020 7946 0815", "07700 900123"]},
        {"entity": "e0-2", "mentions": 1, "name": "Turing"},
    ]
    assert "renamed twice" in cli("resolve a.csv --rename first=a --rename First=b", 1).err


AWKWARD = (
    "id,name,phone,zip,entity,empty\n--,----,,-,,\n1, =1+1 ,+44 20 7946 0815,01234,mine,\n,No Id,,,,\n2,#N/A\x0b,,,,\n"
)
AS_GIVEN = [
    ["id", "name", "phone", "zip", "entity", "empty", "_entity"],
    ["1", " =1+1 ", "+44 20 7946 0815", "01234", "mine", "", "e0-1"],
    ["", "No Id", "", "", "", "", None],
    ["2", "#N/A\x0b", "", "", "", "", "e0-2"],
]


def test_records_are_the_rows_as_given_in_every_format(cli):
    Path("a.csv").write_text(AWKWARD)

    def write(output):
        return cli(f"resolve a.csv --config plain.toml --records {output}").err

    expected = [dict(zip(AS_GIVEN[0], row, strict=True)) for row in AS_GIVEN[1:]]
    assert "apostrophe" not in write("r.parquet") + write("r.jsonl") + write("r.xlsx") + write("v.csv --verbatim")
    assert pyarrow.parquet.read_table("r.parquet").to_pylist() == expected
    assert list(map(json.loads, Path("r.jsonl").read_text().split("\n")[:-1])) == expected
    assert read_csv("v.csv")[0] == expected[0]
    sheet = openpyxl.load_workbook("r.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet[2][:5]] == [(text, "s") for text in AS_GIVEN[1][:5]]
    assert sheet["B4"].value == "#N/A_x000B_"
    assert "2 cells in r.csv got an apostrophe" in write("r.csv")
    assert read_csv("r.csv")[0]["phone"] == "'+44 20 7946 0815"


def test_typed_cells_keep_their_types(cli):
    row = {"id": 7, "name": "Ada", "born": datetime.datetime(1985, 12, 10), "spend": 1.5, "active": True}
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist([row]), "a.parquet")
    cli("resolve a.parquet --config plain.toml --records b.xlsx")
    cli("resolve b.xlsx --config plain.toml --records c.parquet")
    assert pyarrow.parquet.read_table("c.parquet").to_pylist() == [row | {"entity": "e0-1", "_entity": "e0-1"}]


def test_a_cell_that_no_sheet_holds_is_refused_and_the_state_is_kept(cli):
    Path("a.csv").write_text(f"id,note\n1,{'x' * 40_000}\n")
    assert "a cell holds 32,767" in cli("resolve a.csv --config plain.toml --state s --records r.xlsx", 1).err
    assert not Path("r.xlsx").exists()
    cli("export --state s --format records --output r.parquet")
    assert len(pyarrow.parquet.read_table("r.parquet")["note"][0].as_py()) == 40_000
