import csv

import pytest

from stream_er.config.input import InputConfig
from stream_er.formats.files.file_rows import read_rows
from stream_er.formats.files.labels import read_clusters
from stream_er.formats.output.rejects import Rejects
from stream_er.formats.output.safe_csv import write_clusters, write_csv


def cells(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_no_cell_can_run_as_a_formula(tmp_path):
    write_csv(tmp_path / "c.csv", ["=h"], [["=1+1", "+1", "-1+1", "@a", "\t1", " =1", "a;=1", -1.5, None, ["a", 1]]])
    assert cells(tmp_path / "c.csv") == [
        ["'=h"],
        ["'=1+1", "'+1", "'-1+1", "'@a", "'\t1", "' =1", "a;=1", "-1.5", "", '["a",1]'],
    ]
    assert '"a;=1"' in (tmp_path / "c.csv").read_text()


@pytest.mark.parametrize("name", ["c.csv", "c.csv.gz"])
def test_ids_come_back_as_they_were(tmp_path, name):
    ids = ["=1", "'=1", "''=1", "'a", "-5", "'-5", "007", 'a,"b"', "a\nb", "a\rb", '="x"', "é;李", "null", "1.0"]
    clusters = {id_: f"e{number}" for number, id_ in enumerate(ids)}
    write_clusters(tmp_path / name, clusters.items())
    assert read_clusters(tmp_path / name) == clusters


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def rows():
        yield "a", "e"
        raise KeyboardInterrupt

    (tmp_path / "c.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_clusters(tmp_path / "c.csv", rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_link_and_its_targets_permissions_are_kept(tmp_path):
    (tmp_path / "real.csv").touch(0o600)
    (tmp_path / "link.csv").symlink_to("real.csv")
    write_clusters(tmp_path / "link.csv", [("a", "e")])
    assert (tmp_path / "real.csv").read_text() == "id,entity\na,e\n"
    assert (tmp_path / "real.csv").stat().st_mode & 0o777 == 0o600


def test_standard_output_and_a_missing_folder(tmp_path, capsys):
    write_clusters("-", [("a", "e")])
    assert capsys.readouterr().out == "id,entity\na,e\n"
    with pytest.raises(FileNotFoundError, match=r"absent/c\.csv"):
        write_clusters(tmp_path / "absent" / "c.csv", [])


def test_rejects_appear_at_the_first_bad_row_and_can_be_continued(tmp_path):
    (tmp_path / "p.csv").write_bytes("id,name\n1,éé\n=cmd\n3,".encode() + b"\xff\n")
    _, *bad = read_rows(tmp_path / "p.csv", InputConfig())
    for row, append in zip(bad, (False, True), strict=True):
        with Rejects(tmp_path / "r.csv", append) as rejects:
            assert (tmp_path / "r.csv").exists() == append
            rejects.add("p.csv", row, row.operation)
        assert (rejects.count, rejects.first) == (1, row.operation)
    header, short, undecodable = cells(tmp_path / "r.csv")
    assert header == ["file", "line", "cause", "error", "row"]
    assert short == ["p.csv", "3", "cells", "the row has 1 cells and the header 2. Is the row cut short?", "'=cmd"]
    assert undecodable[-1] == r"3,\xff"
