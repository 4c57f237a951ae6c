"""Weighted links between entities of different types: CoSum's L, for entities that have no mention in common.

A link's weight is the share of the pairs of their mentions that are neighbours.
"""

from collections import Counter
from collections.abc import Sequence
from heapq import nlargest

from stream_er.engine.batch import Batch
from stream_er.model import Link
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.signatures.index_tables import LINKS
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF, entity_id


def changed_links(batch: Batch, graph: ReferenceGraph, entities: Sequence[int]) -> dict[int, tuple[Link, ...]]:
    """Stores and returns the links of these entities, and of the others whose links have changed with them."""
    stored, hub = batch.tx[LINKS], graph.config.hub
    current = {entity: _links_of(graph, entity) for entity in entities}
    others = set(batch.tx[ENTITY_OF].require(list(batch.seeds)))  # in a rescore, they may have no links yet
    for links, before in zip(current.values(), stored.get_many(entities), strict=True):
        before = before or {}
        # Each new member shifts all the weights of a hub a little. That alone republishes none of its neighbours.
        others |= links.keys() ^ before.keys() if min(len(links), len(before)) >= hub else links.keys() | before.keys()
    for entity in sorted(others - current.keys()):
        if (links := _links_of(graph, entity)) != (stored.get(entity) or {}) and batch.tx[ENTITIES][entity].members:
            current[entity] = links
    stored.put_many(
        [(entity, links or None) for entity, links in current.items() if links != (stored.get(entity) or {})]
    )
    shard = batch.counters.shard
    return {
        entity: tuple([Link(entity_id(shard, other), weight) for other, weight in links.items()])
        for entity, links in current.items()
    }


def _links_of(graph: ReferenceGraph, entity: int) -> dict[int, float]:
    """The strongest, by entity. Of a very large entity only the newest members are read."""
    tx, config = graph.tx, graph.config
    members = tx[ENTITIES][entity].members[: config.window]
    counts: Counter[int] = Counter()
    for profile, near in zip(graph.profiles.require(members), graph.neighbours(members), strict=True):
        unlike = [n for n, other in zip(near, graph.profiles.require(near), strict=True) if other.type != profile.type]
        counts.update(tx[ENTITY_OF].require(unlike))
    del counts[entity]
    sizes = [len(other.members) for other in tx[ENTITIES].require(list(counts))]
    weights = [
        (count / (len(members) * size), other) for (other, count), size in zip(counts.items(), sizes, strict=True)
    ]
    return {other: weight for weight, other in nlargest(config.hub, weights)}
