"""What must hold of an app's topics and states, whatever has happened to its processes."""

import json
from collections import defaultdict
from tempfile import TemporaryDirectory

from stream_er import Delete, InputError, Mention, Resolver, load_config
from stream_er.evaluation import pairwise
from stream_er.formats.messages import decode_message
from stream_er.kafka.router.shard_choice import shard_of
from stream_er.model import Forget
from stream_er.store.tables.mentions import MENTIONS


def replay(changes, first_seq=1):
    """The entities that the changes leave. Each shard's `seq` must have no gap and no repeat."""
    entities, due = {}, defaultdict(lambda: first_seq)
    for change in changes:
        assert change["seq"] == due[change["shard"]], f"seq {change['seq']} came where {due[change['shard']]} was due"
        due[change["shard"]] += 1
        assert change["entity"].startswith(f"e{change['shard']}-")
        entities[change["entity"]] = change["members"]
    return {entity: members for entity, members in entities.items() if members}


def groups(app):
    return sorted(replay(app.values("changes")).values())


def stored_entities(state):
    with Resolver(state, read_only=True) as resolver:
        return {entity.id: list(entity.members) for entity in resolver.entities()}


def check_topics_agree(app, entities):
    assert {key: json.loads(value)["members"] for key, value in app.table("entities").items()} == entities
    assigned = {mention: entity.encode() for entity, members in entities.items() for mention in members}
    assert app.table("assignments") == assigned
    assert len(assigned) == sum(map(len, entities.values())), "a mention is in two entities"


def check_everything(app, messages, states):
    """`messages` are all of the input topic's one partition. `states` has an up-to-date folder for each shard."""
    entities = replay(app.values("changes"))
    check_topics_agree(app, entities)
    assert {key: members for state in states for key, members in stored_entities(state).items()} == entities
    _check_no_version_twice(app)
    by_shard, refused = _operations_by_shard(app, messages, len(states))
    for state, operations in zip(states, by_shard, strict=True):
        refused += _check_against_embedded(app, state, operations)
        app.run("verify", "--state", state, brokers=False)
    assert sorted(letter["offset"] for letter in app.values("dead-letters")) == sorted(refused)


def _check_no_version_twice(app):
    latest = {}
    for record in app.read("changelog"):
        if record.key[:1] == MENTIONS.prefix and record.value:
            stored = json.loads(record.value)
            key, revision = (record.partition, stored["id"]), stored["fields"]["revision"]
            assert revision > latest.get(key, -1), f"{stored['id']} was applied twice, or out of order"
            latest[key] = revision


def _operations_by_shard(app, messages, shards):
    """The (offset, operation) pairs that each shard should apply, and the offsets that none should."""
    config, places = load_config(app.config).input, {}
    by_shard, refused = [[] for _ in range(shards)], []
    for offset, message in enumerate(messages):
        key, value = message if isinstance(message, tuple) else (None, message)
        try:
            operation = decode_message(json.dumps(value).encode() if isinstance(value, dict) else value, key, config)
        except InputError:
            refused.append(offset)
            continue
        if isinstance(operation, Mention):
            shard = shard_of(operation.fields["tenant"], shards)
            if places.get(operation.id, shard) != shard:
                by_shard[places[operation.id]].append((offset, Delete(operation.id)))
            places[operation.id] = shard
        elif isinstance(operation, Delete):
            shard = places.pop(operation.id)
        elif (shard := places[operation.left]) != places[operation.right] and not isinstance(operation, Forget):
            refused.append(offset)
            continue
        by_shard[shard].append((offset, operation))
    return by_shard, refused


def _check_against_embedded(app, state, operations):
    """Returns the offsets that the embedded run refuses."""
    refusals = []
    with (
        TemporaryDirectory() as folder,
        Resolver(folder, load_config(app.config)) as embedded,
        Resolver(state, read_only=True) as worker,
    ):
        embedded.apply([operation for _, operation in operations], refusals.append)
        expected, found = _contents(embedded), _contents(worker)
    assert found[:2] == expected[:2]
    assert pairwise(found[2], expected[2]).f1 == 1
    return [operations[refusal.position][0] for refusal in refusals]


def _contents(resolver):
    view = resolver.view()
    assigned = dict(view.assignments())
    return {mention: view.mention(mention) for mention in assigned}, set(view.judgements()), assigned
