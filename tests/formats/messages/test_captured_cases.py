"""What a real Debezium emitted for small tables, in the cases beside the labelled data sets."""

import json
from collections import defaultdict

import pytest

from benchmarks.common import DATASETS
from stream_er import Resolver
from stream_er.config.input import InputConfig, SourceConfig
from stream_er.formats.messages.topic_decoder import Decoder

EVENTS = DATASETS.parent / "cases" / "debezium-postgres" / "events.jsonl"
TYPES = {"created": "date", "cust_no": "decimal(0)"}

pytestmark = pytest.mark.skipif(not EVENTS.exists(), reason="the cases are absent")


@pytest.mark.parametrize("declared", ["auto", "debezium"])
@pytest.mark.parametrize("schemas", [False, True])
@pytest.mark.parametrize("form", ["envelope", "flat", "rewrite"])
def test_the_mentions_end_as_the_tables_did(tmp_path, form, schemas, declared):
    events = [json.loads(line) for line in EVENTS.read_text().splitlines()]
    events = [event for event in events if (event["form"], event["schemas"]) == (form, schemas)]
    keys = {"format": declared, "version_field": "rev", "column_types": {} if schemas else TYPES}
    topics = {event["topic"]: event["topic"].rpartition(".")[2] for event in events}
    config = InputConfig(
        sources=tuple(SourceConfig(topic=t, id_prefix=f"{name}:", **keys) for t, name in topics.items())
    )
    history = defaultdict(list)
    with Resolver(tmp_path, memory_mb=32) as resolver:
        for event in events:
            value = None if event["value"] is None else json.dumps(event["value"]).encode()
            operation = Decoder(config, event["topic"])(value, json.dumps(event["key"]).encode())
            resolver.apply([operation])
            history[operation.id].append(operation)
        view = resolver.view()
        rows = {mention: view.mention(mention).fields for mention, _ in view.assignments()}
    assert {"numpk:1001", "datepk:1|2024-05-06", "tenant:acme|7", "mixed:3"} <= history.keys()
    assert rows.keys() == {"tenant:zeta|7", "toast:1", "toast:2"}
    assert rows["toast:1"] == history["toast:1"][0].fields | {"name": "Ann Lee Jr"}
