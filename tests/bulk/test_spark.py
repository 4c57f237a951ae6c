"""On two executor processes, which all the tests share."""

import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import stream_er
from stream_er import InputError, Resolver, StateError
from stream_er.auditing.invariants import broken_invariants
from stream_er.bulk.runners.spark_session import spark_session
from tests.bulk.support import INDEX_AND_GRAPH, loaded, rows
from tests.cli.conftest import cli  # noqa: F401
from tests.cli.support import read_entities, write_messages
from tests.learning.support import customers
from tests.matching.invented import groups

MASTER = "local-cluster[2,1,1024]"
pytestmark = [
    pytest.mark.skipif(not shutil.which("java"), reason="Spark needs Java"),
    pytest.mark.filterwarnings("ignore:.*pandas:FutureWarning"),
    pytest.mark.timeout(600),
]


@pytest.fixture(scope="module")
def spark():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("PYSPARK_PYTHON", "SPARK_LOCAL_IP", "PYTHONWARNINGS"):  # so that they are put back
            patch.setenv(name, "")
            patch.delenv(name)
        with spark_session(MASTER) as session:
            yield session


@pytest.fixture
def run(request):
    return request.getfixturevalue("cli")


def table(folder):
    return dict(zip(*pq.read_table(folder).to_pydict().values(), strict=True))


def test_a_frame_becomes_a_table_and_a_state(spark, tmp_path):
    mentions = customers()[0]
    one, other = mentions[0].id, mentions[1].id
    records = [{"key": mention.id, **mention.fields} for mention in mentions]
    records += [{"key": None, "surname": "Nobody"}, {"_op": "must_link", "left": one, "right": other}]
    columns = dict.fromkeys(name for record in records for name in record)
    arrow = pa.table({name: pa.array([record.get(name) for record in records], pa.string()) for name in columns})
    state, folder, rejects = tmp_path / "state", tmp_path / "shared [1]", tmp_path / "rejects.csv"
    frame = spark.createDataFrame(arrow).repartition(5)

    with pytest.raises(InputError, match="key"):
        stream_er.resolve_on_spark(frame, state=state, folder=folder, id_column="kye")
    result = stream_er.resolve_on_spark(
        frame, state=state, folder=folder, id_column="key", rejects=rejects, partition_size=250
    )

    assert [entry.name for entry in folder.iterdir()] == ["entities"]
    assert "Nobody" in rejects.read_text()
    with Resolver(state) as resolver:
        view = resolver.view()
        assert list(broken_invariants(view)) == []
        assert dict(result.collect()) == (found := dict(view.assignments()))
        assert found[one] == found[other]
        in_order = list(view.mentions())
        with loaded(tmp_path / "embedded", in_order, resolver.config, resolver.settings.model) as embedded:
            embedded.apply([stream_er.MustLink(one, other)])
            assert rows(resolver, INDEX_AND_GRAPH) == rows(embedded, INDEX_AND_GRAPH)
            assert groups(found) == groups(dict(embedded.view().assignments()))
    assert len(found) == len(mentions) > len(groups(found))
    with pytest.raises(StateError, match="has mentions already"):
        stream_er.resolve_on_spark(frame, state=state, folder=folder, id_column="key")


def test_the_command_gives_the_entities_and_ids_of_a_load_without_spark(spark, run):
    write_messages("in.jsonl", customers()[0])
    assert "state-spark/entities" in run(f"resolve in.jsonl --spark {MASTER} --state state --output spark.csv").err
    run("resolve in.jsonl --output embedded.csv")
    run("verify --state state")
    assert read_entities("spark.csv") == read_entities("embedded.csv")
    assert groups(table("state-spark/entities")) == set(map(frozenset, read_entities("embedded.csv").values()))


def test_a_cluster_needs_a_shared_folder(run):
    Path("in.csv").write_text("id,name\n1,Ada\n")
    assert "--spark-folder" in run("resolve in.csv --spark yarn", code=1).err
    assert "--spark MASTER" in run("resolve in.csv --spark-folder shared", code=1).err
