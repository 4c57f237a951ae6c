import bz2
import csv
import datetime
import gzip
import io
import json
import lzma
import os
import sys
import threading
import tracemalloc

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from stream_er.config.input import InputConfig, SourceConfig
from stream_er.errors import InputError
from stream_er.formats.files.encodings import HEAD_BYTES
from stream_er.formats.files.file_rows import read_rows
from stream_er.model import Delete, Mention, MustLink, Nested

HEADER = ["id", "name", "city", "zip"]
ROWS = [
    ["007", "José Müller", "Zürich, ZH", "08001"],
    ["8", 'Zoë "Zo" O’Neil', "Besançon", ""],
    ["9", "Ada Lovelace", "London;\nUK", "01234"],
]
RECORDS = [{name: cell for name, cell in zip(HEADER, row, strict=True) if cell} for row in ROWS]
CLEAN = [Mention(record["id"], {k: v for k, v in record.items() if k != "id"}) for record in RECORDS]


def table(rows=(HEADER, *ROWS), **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="people.csv", **keys):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return [row.operation for row in read_rows(tmp_path / name, InputConfig(**keys))]

    return read


def outcomes(operations):
    return [item.cause if isinstance(item, InputError) else item.id for item in operations]


JSON_LINES = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in RECORDS)
SAME_AS_CLEAN = {
    "clean.csv": table(),
    "semicolons.csv": table(delimiter=";"),
    "pipes.txt": table(delimiter="|"),
    "tabs.csv": table(delimiter="\t"),
    "declared.csv": "sep=^\n" + table(delimiter="^"),
    "windows.csv": table(lineterminator="\r\n", quoting=csv.QUOTE_ALL) + "\x1a",
    "bom.csv": table().encode("utf-8-sig"),
    "utf16.tsv": table(delimiter="\t").encode("utf-16"),
    "unmarked16.csv": table().encode("utf-16-be"),
    "utf32.csv": table().encode("utf-32"),
    "cp1252.csv": table().encode("cp1252"),
    "title.csv": "Customers, March\nExported by Ann\n\n" + table(),
    "padded-title.csv": "Customers,,,\nExported:,2024-03-01,,\n,,,\n" + table(),
    "empty-rows.csv": table([HEADER, [], ROWS[0], ["", " ", "", ""], *ROWS[1:], []]),
    "header-case.csv": table([[" ID", "NAME ", "City", "Zip"], *ROWS]),
    "blanks.csv": table([[f" {cell} " for cell in row] for row in (HEADER, *ROWS)]),
    "trailing-separator.csv": table([[*HEADER, ""], *ROWS[:2], [*ROWS[2], "", ""]]),
    "joined.csv": table([HEADER, ROWS[0]]) + "\ufeff" + table([HEADER, *ROWS[1:]]),
    "excel-text.csv": table().replace("007", '="007"'),
    "packed.csv.gz": gzip.compress(table().encode("cp1252")),
    "packed.csv.bz2": bz2.compress(table().encode()),
    "packed.csv.xz": lzma.compress(table().encode()),
    "lines.jsonl": "\n" + JSON_LINES,
    "lines.json": JSON_LINES.encode("utf-16"),
    "lines-without-suffix": gzip.compress(JSON_LINES.encode()),
    "array.json": json.dumps(RECORDS),
    "array.jsonl": json.dumps(RECORDS, indent=2),
    "wrapped.json": json.dumps({"meta": {"tags": [{"a": 1}]}, "ids": [1], "data": RECORDS, "next": "data"}),
    "one-after-another.json": "".join(json.dumps(record, indent=2) for record in RECORDS),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_each_form_gives_the_clean_result(read, name):
    assert read(SAME_AS_CLEAN[name], name, columns=("name", "city", "zip")) == CLEAN


def test_a_title_is_skipped_without_known_columns_and_the_user_is_told(read, caplog):
    mentions = read("Report;;\n;;\nname;price;city\nAda;1,5;Bonn\nBob;2,25;Ulm\n")
    assert mentions[1].fields == {"name": "Bob", "price": "2,25", "city": "Ulm"}
    assert "header is on line 3" in caplog.text


def test_one_column_whose_values_hold_commas(read):
    places = ["Ulm", "Bonn, NRW", "Jena, Thuringia, Germany", "Kiel; North", "Gera"]
    assert [mention.fields["place"] for mention in read("\n".join(["place", *places]))] == places
    assert read("name\nLee, Ann\nNg, Bo\n", columns=("name",))[0].fields == {"name": "Lee, Ann"}


def test_repeated_and_empty_column_names_lose_nothing(read):
    (mention,) = read(",id,name,name,Name\n0,a,x,y,z\n", columns=("name",))
    assert sorted(mention.fields.values()) == ["0", "x", "y", "z"]
    assert mention.fields["name"] == "x"


def test_other_code_pages_are_refused_until_named(read):
    for text, encoding in (("Пётр Иванов", "cp1251"), ("山田太郎", "shift-jis"), ("Jürgen Möller", "cp850")):
        data = f"id,name\n1,{text}\n".encode(encoding)
        with pytest.raises(InputError, match=r"people\.csv: it is not UTF-8(.|\n)*--encoding"):
            read(data)
        assert read(data, encoding=encoding) == [Mention("1", {"name": text})]


def test_windows_1252_that_shows_late_is_read_and_announced(read, caplog):
    filler = f"1,{'x' * 1000}\n" * (HEAD_BYTES // 1000)
    assert read(f"id,name\n{filler}2,José\n".encode("cp1252"))[-1].fields == {"name": "José"}
    assert "Windows-1252" in caplog.text


def test_bad_rows_have_their_line_and_cost_no_other_row(tmp_path):
    lines = [
        '1,"two\nlines",Zürich',
        "2,short",
        '3,"open,x',
        "4,fine,é",
        "5,a,b,c",
        ",no id,x",
        '6,"q, r",x',
        "7,Jos~,x",
    ]
    (tmp_path / "p.csv").write_bytes("\n".join(["id,name,city", *lines]).encode().replace(b"~", b"\xe9"))
    rows = list(read_rows(tmp_path / "p.csv", InputConfig()))
    assert outcomes(row.operation for row in rows) == ["1", "cells", "quote", "4", "cells", "id", "6", "encoding"]
    assert [row.line for row in rows] == [2, 4, 5, 6, 7, 8, 9, 10]
    assert [row.raw for row in rows[:7]] == lines[:7]
    assert "p.csv, line 8: the id is empty" in str(rows[5].operation)


def test_loose_quoting_with_one_reading(read):
    names = [
        m.fields["name"] for m in read('id,name,x\n1,"Bob" Smith,x\n2,"a, b" ,x\n3,"a \\"b\\", c",x\n4,5\'10",x\n')
    ]
    assert names == ['"Bob" Smith', "a, b", 'a "b", c', "5'10\""]
    assert read('id\tname\n1\t"Weird Al\n2\tBob\n', "p.tsv")[0].fields == {"name": '"Weird Al'}


def test_a_row_of_totals_is_no_record(read):
    assert outcomes(read("id,name,amount\n1,Total,5\nTotal,,5\n")) == ["1", "cells"]


def test_ids_that_pandas_wrote_as_floats(read):
    assert outcomes(read("id,name\n1.0,a\n20.0,b\n")) == ["1", "20"]
    assert outcomes(read("id,name\n1.0,a\n1.1,b\n")) == ["1.0", "1.1"]


def test_made_up_ids_are_stable_and_distinct(read):
    text = "name,city\nAda,London\nAda,London\n"
    first = outcomes(read(text))
    assert outcomes(read(text + "Bob,Ulm\n"))[:2] == first == outcomes(read(text.replace(",", ";")))
    others = outcomes(read(text, "other.csv")) + outcomes(read("name,city\nEve,Paris\n"))
    assert len({*first, *others}) == 5


def test_json_lines_without_ids_get_them_but_one_lacking_is_a_bad_row(read):
    assert outcomes(read('{"name": "Ada"}\n', "p.jsonl"))[0].startswith("p:1:")
    assert outcomes(read('{"name": "Ada"}\n{"ID": 2}\n[1]\n{"id": \n', "p.jsonl")) == ["id", "2", "shape", "json"]


def test_the_id_column_can_be_named(read):
    assert read("id,Rec No\nx,1\n", id_column="rec_no") == [Mention("1", {"id": "x"})]
    assert outcomes(read("id,rec\nx,\n", id_column="rec")) == ["id"]
    assert read('{"user": {"key": 4}, "n": 1}', "p.jsonl", id_column="user.key") == [Mention("4", {"n": 1})]
    for text, name in (("id,record\nx,1\n", "p.csv"), ('{"id": "x", "record": 1}', "p.jsonl")):
        with pytest.raises(InputError, match='Did you mean "record"'):
            read(text, name, id_column="recrod")


def test_groups_types_references_and_operations_in_a_table(read):
    text = "id,Paper,kind,v,_op\na,p1,author,3,\nb,N/A,,,\na,,,4,delete\n"
    assert read(text, group_by="paper", references=("paper",), type_column="kind", type="t", version_field="v") == [
        Mention("a", {"paper": "p1", "kind": "author"}, "author", "p1", ("p1",), 3),
        Mention("b", {"paper": "N/A"}, "t"),
        Delete("a", 4),
    ]
    with pytest.raises(InputError, match='Did you mean "Paper"'):
        read(text, group_by="papers")


def test_files_as_sources(read):
    source = SourceConfig(file="crm-*.csv", name="crm", id_prefix="c", type="firm", fields={"Firma": "name", "x": ""})
    expected = Mention("c1", {"name": "Acme", "source": "crm"}, "firm")
    assert read("id,firma,x\n1,Acme,2\n", "crm-1.csv", sources=(source,)) == [expected]
    assert read("id,a\n1,b\n", "shop.csv", sources=(source,)) == [Mention("1", {"a": "b"})]
    assert read(None, "shop.csv", source_per_file=True) == [Mention("shop:1", {"a": "b", "source": "shop"})]


@pytest.mark.parametrize("name", ["p.csv", "p.jsonl", "p.json"])
def test_a_record_over_the_size_limit_is_a_bad_row(read, name):
    records = [{"id": 1, "a": "x"}, {"id": 2, "a": "é" * 60}, {"id": 3, "a": "x" * 500}, {"id": 4, "a": "x"}]
    content = {
        "p.csv": table([["id", "a"], *(record.values() for record in records)]),
        "p.jsonl": "\n".join(map(json.dumps, records)),
        "p.json": json.dumps(records),
    }
    assert outcomes(read(content[name], name, max_record_bytes=100)) == ["1", "limit", "limit", "4"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.csv", None, "cannot be opened"),
        ("cut.csv.gz", gzip.compress(table().encode())[:-12], "cut short"),
        ("image.csv", bytes(range(256)) + bytes(50), "binary"),
        ("old.xls", b"\xd0\xcf\x11\xe0" + bytes(20), "old or password-protected"),
        ("bad.xlsx", b"PK\x03\x04junk", "cannot be read as xlsx"),
        ("bad.parquet", b"junk", "cannot be read as Parquet"),
        ("page.csv", "<!DOCTYPE html>\n<p>Sign in", "XML or HTML"),
        ("headless.csv", "r1,Ada\nr2,Bob\nr3,Eve\n", "line 1 looks like data"),
        ("wide.csv", ",".join(f"c{n}" for n in range(1001)), "1,001 columns"),
        ("cut.json", '[{"id": 1}, {"id": 2', "cut short"),
        ("two.json", '{"a": [{"id": 1}], "b": [{"id": 2}]}', 'both "a" and "b"'),
        ("columns.json", '{"id": {"0": 1}, "name": {"0": "Ada"}}', "not a list of records"),
        ("bad.ttl", "<a> <b> ;", "not valid turtle"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 16 else "",
)
def test_a_file_that_cannot_be_read_names_itself_and_the_cause(read, name, content, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(content, name)


def test_header_line_overrides_the_search(read):
    assert read("x\n2023,2024\n1,2\n", header_line=2)[0].fields == {"2023": "1", "2024": "2"}


@pytest.mark.parametrize(
    ("name", "content"), [("e.csv", ""), ("e.csv", "id,name\n"), ("e.json", "[]"), ("e.jsonl", "")]
)
def test_an_empty_file_is_announced(read, caplog, name, content):
    assert read(content, name) == []
    assert "no records" in caplog.text


@pytest.mark.parametrize("name", ["big.json", "big.csv"])
def test_a_large_file_is_streamed(tmp_path, name):
    records = [{"id": str(n), "text": f'{n}\\"]}}\n' + "x" * 5_000} for n in range(2_000)]
    rows = [["id", "text"], *(record.values() for record in records)]
    (tmp_path / name).write_text(json.dumps(records, indent=1) if name == "big.json" else table(rows))
    tracemalloc.start()
    try:
        for row, record in zip(read_rows(tmp_path / name, InputConfig()), records, strict=True):
            assert row.operation.fields["text"] == record["text"]
        assert tracemalloc.get_traced_memory()[1] < (tmp_path / name).stat().st_size / 2
    finally:
        tracemalloc.stop()
    assert row.line == (2 + 4 * 1_999 if name == "big.json" else 2 + 2 * 1_999)


def test_standard_input_yields_each_line_as_it_comes(monkeypatch):
    source, sink = os.pipe()
    with os.fdopen(source) as stdin, os.fdopen(sink, "wb", buffering=0) as pipe:
        monkeypatch.setattr(sys, "stdin", stdin)
        rows = read_rows("-", InputConfig(max_record_bytes=50))
        pipe.write(b'{"id": 1}\n')
        assert next(rows).operation == Mention("1")
        pipe.write(b"x" * 200 + b'\n\xff\n{"id": 1, "_op": "delete"}\n')
        assert "standard input, line 2: the record is larger" in str(next(rows).operation)
        assert next(rows).operation.cause == "encoding"
        assert next(rows).operation == Delete("1")


def test_a_named_pipe(read, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[gzip.compress(table().encode())])
    writer.start()
    assert read(None, "pipe") == CLEAN
    writer.join()


def test_parquet_cells_become_text_and_structs_flatten(read, tmp_path):
    columns = {
        "ID": [1, 2],
        "zip": [60660.0, float("nan")],
        "share": pyarrow.array([0.1, None], pyarrow.float32()),
        "born": pyarrow.array([datetime.datetime(1980, 2, 1), None], pyarrow.timestamp("ns")),
        "address": [{"city": "Ulm"}, None],
        "authors": [[{"name": "Ada"}], []],
    }
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "p.parquet")
    fields = {"zip": "60660", "share": "0.1", "born": "1980-02-01", "address.city": "Ulm", "authors.name": ["Ada"]}
    assert read(None, "p.parquet") == [Mention("1", fields), Mention("2")]
    assert read(None, "p.parquet", nested=("authors",))[0].members[0].fields == {"name": "Ada"}


def test_xlsx(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this workbook"])
    sheet = book.create_sheet("People")
    for row in (["Customers"], [], ["Id", "zip", "born", "name"], [1, 1234, datetime.date(1980, 2, 1), "Ada"], [2.0]):
        sheet.append(row)
    sheet["B4"].number_format = "00000"
    book.save(tmp_path / "p.xlsx")
    expected = [Mention("1", {"zip": "01234", "born": "1980-02-01", "name": "Ada"}), Mention("2")]
    assert read(None, "p.xlsx") == expected
    book.copy_worksheet(sheet)
    book.save(tmp_path / "p.xlsx")
    with pytest.raises(InputError, match=r'"People", "People Copy" each hold a table.*--sheet'):
        read(None, "p.xlsx")
    assert read(None, "p.xlsx", sheet="people") == expected


TURTLE = """
@prefix : <urn:x:> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
:p a :Paper ; :title "Notes"@en ; :author :a, :late .
:a a :Person ; :name "Ada", "A. L." ; :address [ :city "London" ] ; owl:sameAs :b .
:b :name "Ada" .
"""


def test_turtle(read):
    assert read(TURTLE, "g.ttl") == [
        Mention("urn:x:a", {"name": ["A. L.", "Ada"], "address.city": "London"}, "Person"),
        Mention("urn:x:b", {"name": "Ada"}),
        Mention("urn:x:p", {"title": "Notes", "author": "urn:x:late"}, "Paper", refs=("urn:x:a", "urn:x:late")),
        MustLink("urn:x:a", "urn:x:b"),
    ]


def test_rdf_literals_stay_as_written(read, caplog):
    xsd = "http://www.w3.org/2001/XMLSchema#"
    text = f'<a> <zip> "007"^^<{xsd}integer> ; <born> "c. 1815"^^<{xsd}date> ; <mood> "\\uD83D\\uDE00" .'
    assert read(text, "g.ttl") == [Mention("a", {"zip": "007", "born": "c. 1815", "mood": "😀"})]
    assert not caplog.text


def test_n_triples_with_blank_nodes_as_members(read):
    text = '<urn:x:p> <urn:x:by> _:a .\n_:a <urn:x:name> "Ad\\u00e9" .\n_:a <urn:x:knows> _:a .\n'
    member = Mention("urn:x:p/by/0", {"name": "Adé"}, "by", "urn:x:p", ("urn:x:p",))
    assert read(text, "g.nt", nested=("by",)) == [Nested(Mention("urn:x:p"), (member,))]
