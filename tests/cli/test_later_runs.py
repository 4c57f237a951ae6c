"""Second and third files on one state, and the commands that must not lose what is there."""

import gzip
import json
import re
from pathlib import Path

import pytest

from stream_er import Resolver
from tests.cli.support import read_entities

FIRST = """\
id,Company,City,Phone,row_id
1,Müller Bäckerei GmbH,Köln,+49 221 555 0101,71
2,ООО Ромашка,Москва,+7 495 123 45 67,72
3,Acme Widgets Ltd,Leeds,0113 496 0000,73
"""
RENAMED = """\
id,Firm name,City,Tel
4,Acme Widgets Limited,Leeds,0113 496 0000
5,Pennine Plumbing,Leeds,0113 871 2555
"""


@pytest.fixture
def later(cli):
    """Resolves a further file on a state whose settings were learnt from FIRST."""
    Path("first.csv").write_text(FIRST)
    cli("resolve first.csv --state s")

    def resolve(text, flags=""):
        Path("later.csv").write_text(text)
        return cli(f"resolve later.csv --state s --output c.csv {flags}").err

    return resolve


def together():
    return [ids for ids in read_entities("c.csv").values() if len(ids) > 1]


def test_renamed_columns_are_named_and_the_remedy_works(later):
    warning = later(RENAMED, "--no-align")
    assert 'not compared: "Firm name", "Tel"' in warning
    assert 'no value in "Company", "Phone"' in warning
    assert "warning" not in later(RENAMED, '--rename "Firm name=Company" --rename tel=phone')
    assert together() == [["3", "4"]]


def test_an_added_column_is_named_until_the_printed_commands_are_run(cli, later):
    row = "id,Company,City,Phone,row_id,Email\n{},Orion Tyres,Hull,01482 333444,74,sales@orion.example\n"
    later(row.format(4))
    warning = later(row.format(5))
    assert 'not compared: "Email".' in warning
    for command in re.findall("stream-er (.*)", warning.partition("Quality: ")[0]):
        cli(command)
    assert "Email" in cli("explain 4 5 --state s").out
    assert "warning" not in later(row.format(6))


def test_files_of_one_run_that_name_a_column_differently(cli):
    Path("a.csv").write_text(FIRST)
    Path("b.csv").write_text(RENAMED)
    assert 'b.csv has "Firm name" and a.csv has "Company"' in cli("resolve a.csv b.csv --no-align").err


def test_a_configuration_meets_a_file_with_other_names(cli):
    Path("a.csv").write_text(FIRST)
    Path("b.csv").write_text(RENAMED)
    cli("init a.csv")
    assert "warning" not in cli("resolve a.csv --config config.toml").err
    assert 'not compared: "Firm name", "Tel"' in cli("resolve b.csv --config config.toml --no-align").err
    assert "Firm name -> Company" in cli("resolve b.csv --config config.toml").err


def test_a_setting_that_names_no_column(cli, later):
    Path("golden.toml").write_text('[golden.fields]\nphone = "newest"\nCity = "newest"\n')
    (warning,) = cli("rescore --state s --config golden.toml --dry-run").err.splitlines()
    assert re.search('golden.fields names "phone".*Did you mean "Phone"', warning)
    assert 'duplicate_free names "shop"' in cli("resolve first.csv --config plain.toml --duplicate-free shop").err
    assert 'group_by names "household"' in cli("resolve first.csv --group-by household").err


def test_rows_that_likely_miss_their_aim(later):
    assert "warning" not in later("id,Company,City,Phone\n3,Acme Widgets Ltd,York,01904 496 111\n")
    assert 'no value in common, such as "1"' in later("id,Company,City,Phone\n1,Zeta Foods,Bath,01225 111222\n")
    assert 'fields or fewer, such as "2"' in later("id,Phone\n2,+7 495 000 11 22\n")
    assert '1 row deleted nothing, as there was no such id, such as "03"' in later("id,_op\n2,delete\n03,delete\n")


def test_a_later_run_keeps_earlier_rejects_and_gives_a_notice_once(later):
    later("id,Company,City\n7,cut short\n8,Zeta Foods,Bath\n")
    assert later("Customers\nid,Company,City\n9,cut too\n10,Orion Tyres,Hull\n").count("header is on line 2") == 1
    assert re.findall(r"cut \w+(?=\")", Path("c.rejects.csv").read_text()) == ["cut short", "cut too"]


def test_a_rescore_keeps_the_model_and_the_id_column_that_its_file_leaves_out(cli):
    Path("a.csv").write_text(FIRST.replace("id,", "Ref,", 1))
    Path("golden.toml").write_text('[golden]\ndefault = "longest"\n')
    cli("resolve a.csv --id-column Ref --state s")
    cli("rescore --state s --config golden.toml")
    assert "3 mentions" in cli("resolve a.csv --state s --config golden.toml").err
    with Resolver("s") as resolver:
        assert resolver.settings.model is not None


def test_no_command_overwrites_an_input(cli, later):
    assert "would be overwritten" in cli("train first.csv --state s --output first.csv", 1).err
    assert "other than this state's changes" in cli("link 1 2 --state s --changes first.csv", 1).err
    assert "would be overwritten" in cli("resolve first.csv --config plain.toml --output plain.toml", 1).err
    assert Path("first.csv").read_text() == FIRST


def test_an_export_is_what_its_name_says(cli, later):
    cli("export --state s --output e.jsonl.gz")
    assert json.loads(gzip.decompress(Path("e.jsonl.gz").read_bytes()).splitlines()[0])["members"] == ["1"]
    assert ".csv" in cli("export --state s --output e.xlsx", 1).err


def test_a_search_names_the_fields_that_it_ignores(cli, later):
    assert "ignores phon." in cli("search company=Acme phon=0113 --state s").err
