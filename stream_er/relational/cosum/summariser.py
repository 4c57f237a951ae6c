"""The `cosum` solver: summarises the neighbourhood of each change, all types together, from the current entities."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, islice

from stream_er.engine.batch import Batch
from stream_er.engine.stats import Solve
from stream_er.matching.interface import Numbered
from stream_er.model import Link
from stream_er.relational.canopies import OLDEST, Canopy, has_outgrown
from stream_er.relational.constraints import Clusters
from stream_er.relational.cosum.links import changed_links
from stream_er.relational.cosum.super_nodes import summarise
from stream_er.relational.cosum.typed_graph import neighbour_similarities, string_similarities, typed_graph
from stream_er.relational.propagation import affected_by, cause_of, regroup
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.retraction import Causes, reopen
from stream_er.relational.signatures.encoder import Encoder
from stream_er.relational.signatures.index_tables import SIGNATURE_MENTIONS
from stream_er.store.tables.ties import EXCLUSIVE
from stream_er.store.transaction import Transaction

SEEDS_AT_ONCE = 1_000
MAX_WAVES = 3
"""The changed mentions are the first wave, the neighbours that their merges affect the second, and so on."""
MAX_SAMPLED = 32
"""The newest members of a larger entity stand for it."""
_CONTESTED = 8
"""An entity of up to this size is taken apart when a new mention competes for a member's place."""


class CoSum:
    def __init__(self, encoder: Encoder) -> None:
        self._config = encoder.config.relational
        self._encoder = encoder

    def repartition(self, batch: Batch) -> None:
        graph = ReferenceGraph(batch.tx, self._encoder)
        waiting = reopen(batch, graph)
        budget = self._config.cascade * len(waiting)
        arrived = Counter(graph.signatures([number for number, _ in batch.arrivals]))
        held = {key: batch.tx[SIGNATURE_MENTIONS][key].count for key in arrived if graph.is_person(key)}
        grown = {key for key, count in held.items() if has_outgrown(count - arrived[key], count)}
        for _ in range(MAX_WAVES):
            numbers, later = sorted(waiting), Causes()
            for first in range(0, len(numbers), SEEDS_AT_ONCE):
                seeds = {number: waiting[number] for number in numbers[first : first + SEEDS_AT_ONCE]}
                due = grown.intersection(graph.signatures(list(seeds)))
                later |= self._solve(batch, graph, seeds, due)
                grown -= due
            waiting = dict(islice(later.items(), budget))
            budget -= len(waiting)

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        return changed_links(batch, ReferenceGraph(batch.tx, self._encoder), entities)

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        """The matcher keeps the indexes."""

    def _solve(self, batch: Batch, graph: ReferenceGraph, seeds: Causes, grown: set[int]) -> Causes:
        """Returns the mentions that its result affects."""
        canopy = Canopy()
        canopy.take(batch, [*seeds, *self._alike(graph, list(seeds))])
        opened = _contested(batch, graph, canopy, seeds)
        opened |= _outgrown(batch, graph, canopy, grown)
        canopy.take(batch, self._alike(graph, [number for part in opened for number in canopy.parts[part]]))
        start = [[[n] for n in members] if part in opened else [members] for part, members in canopy.parts.items()]
        clusters = Clusters(chain.from_iterable(start), canopy.ties)
        sampled = sorted(
            {*seeds, *(n for members in clusters.members.values() for n in sorted(members)[-MAX_SAMPLED:])}
        )
        self._summarise(batch, graph, clusters, sampled)
        batch.stats.solves.append(Solve("cosum", canopy.size, False, None))
        changes = regroup(batch, canopy, clusters.members.values(), lambda members: cause_of(members, graph, seeds))
        return affected_by(changes, graph, batch.partition)

    def _alike(self, graph: ReferenceGraph, numbers: Sequence[int]) -> list[int]:
        """The mentions of similar signatures; of a common one, the oldest few and the newest."""
        keys = dict.fromkeys([other for key in graph.signatures(numbers) for other in graph.similar(key)])
        room = max(MAX_SAMPLED, self._config.window * len(numbers) // max(1, len(keys)))
        return [
            n for key in keys for n in (*graph.mentions_with(key)[:OLDEST], *graph.mentions_with(key)[OLDEST:][-room:])
        ]

    def _summarise(self, batch: Batch, graph: ReferenceGraph, clusters: Clusters, numbers: list[int]) -> None:
        if self._config.similarity == "strings":
            similar = string_similarities(graph, numbers)
        else:
            similar = neighbour_similarities(graph, batch.partition, numbers)
        root = clusters.root
        undecided = {
            root[n] for x, y in similar if root[x] != root[y] and clusters.may_join(root[x], root[y]) for n in (x, y)
        }
        if not undecided:
            return
        numbers = [number for number in numbers if root[number] in undecided]
        similar = {
            (x, y): weight for (x, y), weight in similar.items() if root[x] in undecided and root[y] in undecided
        }
        first: dict[int, int] = {}
        start = [first.setdefault(root[number], vertex) for vertex, number in enumerate(numbers)]
        signatures: dict[int, set[int]] = {node: set() for node in start}
        for node, signature in zip(start, graph.signatures(numbers), strict=True):
            signatures[node].add(signature)

        def allowed(left: int, right: int) -> bool:
            free = clusters.may_join(root[numbers[left]], root[numbers[right]])
            return free and not graph.contradict(signatures[left], signatures[right])

        def on_removal(node: int, destination: int) -> None:
            clusters.unite(numbers[destination], numbers[node])
            signatures[destination] |= signatures.pop(node)

        typed = typed_graph(graph, batch.partition, numbers, similar)
        summarise(typed, start, self._config.updates, allowed, on_removal)


def _outgrown(batch: Batch, graph: ReferenceGraph, canopy: Canopy, signatures: set[int]) -> set[int]:
    """The entities of names that have grown more frequent. What was joined while they seemed rare is reconsidered."""
    parts = set(batch.partition.parts_of([number for key in signatures for number in graph.mentions_with(key)]))
    return {part for part in parts if 1 < len(canopy.parts.get(part, ())) <= graph.config.window}


def _contested(batch: Batch, graph: ReferenceGraph, canopy: Canopy, seeds: Causes) -> set[int]:
    """The small entities that a seed is like, but cannot join because a member has its source or group."""
    keys: dict[int, set[int]] = {}
    for number, key, _, kind in canopy.ties:
        if kind == EXCLUSIVE:
            keys.setdefault(number, set()).add(key)
    contested = set()
    for seed in [seed for seed in seeds if seed in keys]:
        alike = [
            n for key in graph.similar(graph.profiles[seed].signature) for n in graph.mentions_with(key)[-_CONTESTED:]
        ]
        for part in set(batch.partition.parts_of(alike)):
            others = [member for member in canopy.parts.get(part, ())[: _CONTESTED + 1] if member != seed]
            if 1 < len(others) <= _CONTESTED and any(keys[seed] & keys.get(member, set()) for member in others):
                contested.add(part)
    return contested
