import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import stream_er
from stream_er import Delete, InputError, Mention, MustLink, Resolver
from tests.cli.support import ROOT
from tests.matching.alignment.shapes import CRM, SECOND, SHOP, are_linked, records


def awkward():
    columns = {
        "id": np.array([5, 6, 7]),
        "name": pd.Categorical(["Ada Lovelace", "Ada Lovelace", "Alan Turing"]),
        "born": pd.to_datetime(["1985-12-10", "1985-12-10", None]),
        "account": pd.array([None, None, 2**60 + 1], dtype="Int64"),
        "height": np.array([1.7, 1.7, np.nan], "float32"),
        "emails": [["ada@x.example", "al@y.example"], np.array(["ada@x.example"]), None],
    }
    return pd.DataFrame(columns, index=pd.Index(["z", "z", "a"], name="key"))


def test_a_pandas_frame_keeps_its_order_index_and_types():
    frame = awkward()
    result = stream_er.resolve(frame, quiet=True)
    pd.testing.assert_frame_equal(result.records.drop(columns="entity"), awkward())
    assert list(frame.columns) == list(awkward().columns)
    assert result.records["entity"].tolist() == ["e0-1", "e0-1", "e0-2"]
    golden = result.golden.set_index("entity")
    assert golden["mentions"].tolist() == [2, 1]
    assert (golden["born"].iloc[0], golden["account"].iloc[1]) == (pd.Timestamp("1985-12-10"), 2**60 + 1)
    assert [str(golden[name].dtype) for name in ("name", "account", "height")] == ["category", "Int64", "float32"]


@pytest.mark.parametrize("kind", [pa.table, pl.from_arrow, lambda table: pl.from_arrow(table).lazy()])
def test_other_frames_come_back_as_their_own_kind(kind):
    table = pa.Table.from_pandas(awkward(), preserve_index=False)
    result = stream_er.resolve(kind(table), quiet=True)
    given = kind(table).collect() if isinstance(kind(table), pl.LazyFrame) else kind(table)
    assert type(result.records) is type(result.golden) is type(given)
    assert list(result.records.schema)[:-1] == list(given.schema)
    assert pa.table(result.records)["entity"].to_pylist() == ["e0-1", "e0-1", "e0-2"]
    assert pa.table(result.golden)["account"].to_pylist() == [None, 2**60 + 1]


def test_a_dict_of_frames_is_lined_up_and_a_state_continues(tmp_path, capsys):
    crm = pd.DataFrame(records(CRM)).rename_axis("customer_id")
    shop = pl.DataFrame(records(SHOP, SECOND)).with_row_index("no")
    both = stream_er.resolve({"crm": crm, "shop": shop}, id_column=["customer_id", "no"], provenance=True)
    assert "Full Name      -> first_name, last_name" in capsys.readouterr().err
    assert are_linked(both.records["crm"]["entity"], both.records["shop"]["entity"])
    assert both.golden["dob_from"].tolist()[74:76] == ["crm:74", "shop:0"]
    assert (both.sizes, both.mentions, both.entities) == ({1: 150, 2: 75}, 300, 225)

    first = stream_er.resolve({"crm": crm}, id_column="customer_id", state=tmp_path, quiet=True)
    later = stream_er.resolve({"shop": shop}, id_column={"shop": "no"}, state=tmp_path, quiet=True)
    assert are_linked(first.records["crm"]["entity"], later.records["shop"]["entity"])
    assert capsys.readouterr().err == ""


def test_lone_frames_of_three_shapes_on_one_state(tmp_path):
    third = {"who": "{family}, {given}", "born on": "{born:%d.%m.%Y}", "tel": "{phone}"}
    frames = [pd.DataFrame(records(shape, slice(40))) for shape in (CRM, SHOP, third)]
    found = [stream_er.resolve(frame, state=tmp_path, quiet=True).records["entity"].tolist() for frame in frames]
    assert found == [[f"e0-{number}" for number in range(1, 41)]] * 3


def test_bad_and_repeated_rows_keep_their_place_and_are_told_of():
    frame = pd.DataFrame({"id": [1, None, 1], "<b>name": ["Ada Lovelace", "Alan Turing", "Ada King"]})
    result = stream_er.resolve({"<i>": frame}, quiet=True)
    assert result.records["<i>"]["entity"].fillna("").tolist() == ["e0-1", "", "e0-1"]
    page = result._repr_html_()
    assert "1 mention in 1 entity, and 1 bad row" in page
    assert "&lt;i&gt;, row 2: the id is empty" in page
    assert "1 row replaced an earlier one" in page
    assert "<i>" not in page


def test_remedies_name_arguments_that_work():
    frame = pd.DataFrame(records(CRM)[:20]).assign(customer_id=range(20))
    (hint,) = [note for note in stream_er.resolve(frame, quiet=True).notes if "made up" in note]
    assert hint.endswith("id_column='customer_id'")
    with pytest.raises(InputError, match=r'named by id_column=.*Did you mean "customer_id"'):
        stream_er.resolve(frame, id_column="customerno")
    with pytest.raises(InputError, match="is a list, and not a pandas"):
        stream_er.resolve([{"name": "Ada"}])


def test_labels_may_be_a_frame_or_a_dict():
    frame = pd.DataFrame(records(CRM)[:60] * 2).assign(id=range(120))
    for labels in (pd.DataFrame({"left": [0], "right": [60], "label": [True]}), {np.int64(0): 1, 60: 1}):
        assert any("labels cover 1 match" in note for note in stream_er.resolve(frame, labels=labels, quiet=True).notes)


def test_a_notebook_is_shown_progress(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr("stream_er.embedded.progress._PATIENCE", 0)
    stream_er.resolve(awkward())
    assert "resolving" in capsys.readouterr().err


def test_a_mention_takes_the_values_of_a_frame(tmp_path):
    rows = [row for _, row in awkward().iterrows()]
    with Resolver(tmp_path, memory_mb=16) as resolver:
        resolver.apply([Mention(row.pop("id"), row) for row in rows])
        odd = {"a": pd.NA, "b": np.float32(0.1), "c": np.datetime64("2020-01-02T03:04"), "d": np.bool_(True)}
        resolver.apply([Mention(np.int64(8), odd, group=3), MustLink(7, np.int64(8)), Delete(5.0)])
        assert resolver.view().mention("6").fields["born"] == "1985-12-10"
        assert resolver.view().mention("6").fields["emails"] == ["ada@x.example"]
        assert resolver.view().mention("8").fields == {"a": None, "b": 0.1, "c": "2020-01-02T03:04:00", "d": True}
        assert [entity.members for entity in resolver.entities()] == [("6",), ("7", "8")]
        with pytest.raises(InputError, match=r"give a whole DataFrame to stream_er\.resolve"):
            resolver.apply(awkward())


def test_arrow_needs_neither_pandas_nor_polars():
    program = (
        "import sys\n"
        "class Absent:\n"
        "    def find_spec(self, name, *_):\n"
        "        if name in ('pandas', 'polars'): raise ModuleNotFoundError(name)\n"
        "sys.meta_path.insert(0, Absent())\n"
        "import pyarrow, stream_er\n"
        "print(stream_er.resolve(pyarrow.table({'email': ['a@x.example'], 'n': [3]})).golden.to_pylist())"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout == "[{'entity': 'e0-1', 'mentions': 1, 'email': 'a@x.example', 'n': 3}]\n"


def test_the_example_links_its_two_frames():
    result = runpy.run_path(str(ROOT / "examples" / "dataframes.py"))["result"]
    assert result.records["crm"]["entity"].tolist() == ["e0-1", "e0-2", "e0-3"]
    assert result.records["shop"]["entity"].tolist() == ["e0-2", "e0-1", "e0-4"]
    assert result.golden["born"].tolist()[0] == pd.Timestamp("1985-12-10")
