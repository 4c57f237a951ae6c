"""The main job, through the commands."""

import json
import subprocess

import pytest
from kafka import KafkaProducer

from stream_er.evaluation import pairwise
from stream_er.formats.files.labels import read_clusters
from tests.kafka.app import eventually
from tests.kafka.broker import require
from tests.kafka.checks import check_topics_agree, groups, replay, stored_entities
from tests.kafka.stream import mention, person

pytestmark = pytest.mark.kafka


def test_files_sent_before_the_first_worker_come_out_as_changes(app, transport):
    table, lines = app.folder / "people.csv", app.folder / "more.jsonl"
    rows = [
        f"{name},{','.join(person(number).values())}" for name, number in (("a1", 1), ("a2", 1), ("b1", 2), ("", 3))
    ]
    table.write_text("\n".join(["id,name,email,address", *rows]))
    lines.write_text(json.dumps(mention("b2", 2)) + "\nnot json\n")
    report = app.run("send", table, lines).stderr
    assert "Sent 5 messages" in report and "Left out 1 bad row" in report and "line 5" in report

    worker = app.worker().says(transport)
    app.settle()
    assert groups(app) == [["a1", "a2"], ["b1", "b2"]]

    app.send(mention("a1", 1), (b"b2", None), {"_op": "must_link", "left": "a1", "right": "b1"})
    app.settle()
    watched = [json.loads(line) for line in app.run("watch", "--until-idle", 3).stdout.splitlines()]
    assert watched == app.values("changes")
    entities = replay(watched)
    assert list(entities.values()) == [["a1", "a2", "b1"]]
    check_topics_agree(app, entities)
    worker.stop()
    assert stored_entities(worker.state) == entities


def test_bad_messages_become_dead_letters_that_can_be_sent_again(app):
    app.configure(matching={"scorer": "tests.kafka.stream:weigh_but_fail_on_poison"})
    app.worker().says("owner")
    must, cannot, forget = ({"_op": op, "left": "a", "right": "b"} for op in ("must_link", "cannot_link", "forget"))
    poison = mention("p", 1, poison=True)
    app.send(mention("a", 1), b"\xff\x00", mention("b", 1), poison, must, cannot, b"[" * 100_000, mention("c", 1))
    app.settle()
    assert groups(app) == [["a", "b", "c"]]
    letters = {x["offset"]: x for x in map(json.loads, app.run("dead-letters", "--json").stdout.splitlines())}
    assert sorted(letters) == [1, 3, 5, 6]
    assert (letters[1]["value_base64"], letters[1]["topic"]) == ("/wA=", app.topic("mentions"))
    assert letters[3]["cause"] == "unresolvable" and "ZeroDivisionError" in letters[3]["error"]
    assert (letters[5]["cause"], json.loads(letters[5]["value"])) == ("contradiction", cannot)

    app.send(forget)
    assert "Sent 4 messages again" in app.run("dead-letters", "--resend").stderr
    app.settle()
    assert not any({"a", "b"} <= set(members) for members in groups(app))
    assert len(app.run("dead-letters").stdout.splitlines()) == 3
    assert len(app.run("dead-letters", "--all", "--cause", "unresolvable").stdout.splitlines()) == 2


def test_kcat_feeds_and_reads_and_compressed_or_aborted_input_is_understood(app, transport):
    require("kcat")
    kcat = ["kcat", "-b", app.brokers, "-t"]
    # A reader that comes first makes the broker create the topic, without compaction.
    app.create(app.topic("entities"))
    app.worker().says("owner")
    for number, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        line = json.dumps(mention(codec, number, padding="x " * 200))
        subprocess.run([*kcat, app.topic("mentions"), "-P", "-z", codec], input=line, text=True, check=True)
    subprocess.run([*kcat, app.topic("mentions"), "-P", "-H", b"\xff=1"], input=b'{"id": "odd"}', check=True)
    producer = KafkaProducer(bootstrap_servers=app.brokers, transactional_id=f"{app.name}-source")
    producer.init_transactions()
    for name, end in (("aborted", producer.abort_transaction), ("committed", producer.commit_transaction)):
        producer.begin_transaction()
        producer.send(app.topic("mentions"), json.dumps(mention(name, 9)).encode()).get(60)
        end()
    producer.close()
    app.settle()
    printed = subprocess.run([*kcat, app.topic("changes"), "-C", "-e", "-q"], capture_output=True, check=True).stdout
    found = replay(map(json.loads, printed.splitlines())).values()
    assert sorted(m for members in found for m in members) == ["committed", "gzip", "lz4", "snappy", "zstd"]
    assert [(letter["offset"], letter["cause"]) for letter in app.values("dead-letters")] == [(4, "encoding")]


def test_an_entity_larger_than_any_message_is_published_and_restored(app, transport):
    for role in ("changes", "dead-letters"):
        app.create(app.topic(role), max_message_bytes=16_384)
    for role in ("entities", "changelog"):
        app.create(app.topic(role), max_message_bytes=16_384, cleanup_policy="compact")
    worker = app.worker().says("owner")
    ids = [f'{number:03}{"é" * 300}"' for number in range(60)]
    essay = "word " * 10_000
    links = [{"_op": "must_link", "left": ids[0], "right": other} for other in ids[1:]]
    app.send(*[mention(name, number) for number, name in enumerate(ids)], *links, mention("essay", 99, text=essay))
    app.send(b"x" * 2_000_000)
    app.settle()
    worker.stop()

    rebuilt = app.worker("b").says("owner")
    app.send((ids[1].encode(), None))
    app.settle()
    entities = replay(map(json.loads, app.run("watch", "--until-idle", 2).stdout.splitlines()))
    assert sorted(entities.values()) == [[ids[0], *ids[2:]], ["essay"]]
    assert entities == stored_entities(rebuilt.state)
    assert all(json.loads(row)["too_large"] for row in app.table("entities").values())
    assert [letter["truncated"] for letter in app.values("dead-letters")] == [True]
    app.send((b"essay", None))
    app.settle()
    assert not any(b"word word" in (value or b"") for value in {r.key: r.value for r in app.read("changelog")}.values())


def test_compaction_erases_a_deleted_mention_and_a_state_that_missed_it_is_rebuilt(app):
    eager = {"segment_ms": 100, "min_cleanable_dirty_ratio": 0, "delete_retention_ms": 0, "cleanup_policy": "compact"}
    roles = ("entities", "assignments", "changelog")
    for role in roles:
        app.create(app.topic(role), **eager)
    stale = app.worker("stale").says("owner")
    app.send(mention("keeper", 1), mention("leaver", 1, secret="Rumpelstiltskin"), mention("loner", 2))
    app.settle()
    stale.stop()
    assert b"Rumpelstiltskin" in b"".join(record.value or b"" for record in app.read("entities"))

    owner = app.worker("owner").says("owner,")
    app.send((b"leaver", None), (b"loner", None))
    fillers = iter(range(10, 10_000))

    def erased():
        app.send(mention(f"filler-{(number := next(fillers))}", number))  # only closed segments are compacted
        records = [record for role in roles for record in app.read(role)]
        values = b"".join(record.value or b"" for record in records)
        gone = b"Rumpelstiltskin" not in values and person(2)["email"].encode() not in values
        return gone and all(record.value for record in records)

    eventually(erased, "compaction")
    app.settle()
    owner.stop()
    app.worker("stale").says("rebuilding").says("owner,").stop()
    assert stored_entities(stale.state) == stored_entities(owner.state) == replay(app.values("changes"))
    app.run("verify", "--state", stale.state, brokers=False)


@pytest.mark.timeout(1200)
@pytest.mark.parametrize(("name", "least"), [("musicbrainz20k", 0.95), ("rldata10000", 0.97), ("senzing", 0.85)])
def test_a_real_set_through_kafka_scores_as_the_embedded_run_does(app, datasets, name, least):
    folder, config, clusters = datasets / name, app.folder / "trained.toml", app.folder / "clusters.csv"
    app.run("init", folder / "records.csv", "--output", config, brokers=False)
    app.run("resolve", folder / "records.csv", "--config", config, "--output", clusters, brokers=False)
    app.config = config
    app.worker("a", "--app", app.name)
    app.run("send", folder / "records.csv")
    app.settle(patience=600)
    streamed = {mention: entity for entity, members in replay(app.values("changes")).items() for mention in members}
    truth = read_clusters(folder / "truth.csv")
    through_kafka, embedded = pairwise(streamed, truth).f1, pairwise(read_clusters(clusters), truth).f1
    print(f"F1 through Kafka {through_kafka:.4f}, embedded {embedded:.4f}")
    assert len(streamed) == len(truth) and embedded > least
    assert through_kafka == pytest.approx(embedded, abs=0.005)
