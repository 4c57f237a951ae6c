"""The `cosum` solver: summarises the neighbourhood of each change, all types together, from the current entities."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, islice

from stream_er.engine.batch import Batch
from stream_er.matching.interface import Numbered
from stream_er.model import Link
from stream_er.relational.canopies import OLDEST, Family, has_outgrown
from stream_er.relational.constraints import Clusters
from stream_er.relational.cosum.links import changed_links
from stream_er.relational.cosum.super_nodes import summarise
from stream_er.relational.cosum.typed_graph import neighbour_similarities, string_similarities, typed_graph
from stream_er.relational.propagation import cause_of, regroup, unsettled_by
from stream_er.relational.reference_graph import Surroundings
from stream_er.relational.retraction import Causes, unsettle
from stream_er.relational.signatures.encoder import Describer
from stream_er.relational.signatures.index_tables import BEARERS
from stream_er.stats import Solve
from stream_er.store.ties import EXCLUSIVE
from stream_er.store.transaction import Transaction

SEEDS_AT_ONCE = 1_000
MAX_WAVES = 3
"""The changed mentions are the first wave, the neighbours that their merges unsettle the second, and so on."""
MAX_SAMPLED = 32
"""The newest members of a larger entity stand for it."""
_RIVALLED = 8
"""An entity of up to this size is taken apart when a new mention competes for a member's place."""


class CoSum:
    def __init__(self, describer: Describer) -> None:
        self._config = describer.config.relational
        self._describer = describer

    def repartition(self, batch: Batch) -> None:
        around = Surroundings(batch.tx, self._describer)
        waiting = unsettle(batch, around)
        budget = self._config.cascade * len(waiting)
        arrived = Counter(around.signatures([number for number, _ in batch.arrivals]))
        held = {key: batch.tx[BEARERS][key].count for key in arrived if around.is_person(key)}
        grown = {key for key, count in held.items() if has_outgrown(count - arrived[key], count)}
        for _ in range(MAX_WAVES):
            numbers, later = sorted(waiting), Causes()
            for first in range(0, len(numbers), SEEDS_AT_ONCE):
                seeds = {number: waiting[number] for number in numbers[first : first + SEEDS_AT_ONCE]}
                due = grown.intersection(around.signatures(list(seeds)))
                later |= self._solve(batch, around, seeds, due)
                grown -= due
            waiting = dict(islice(later.items(), budget))
            budget -= len(waiting)

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        return changed_links(batch, Surroundings(batch.tx, self._describer), entities)

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        """The matcher keeps the indexes."""

    def _solve(self, batch: Batch, around: Surroundings, seeds: Causes, grown: set[int]) -> Causes:
        """Returns the mentions that its result unsettles."""
        hood = Family()
        hood.take(batch, [*seeds, *self._alike(around, list(seeds))])
        opened = _rivalled(batch, around, hood, seeds)
        opened |= _outgrown(batch, around, hood, grown)
        hood.take(batch, self._alike(around, [number for part in opened for number in hood.parts[part]]))
        start = [[[n] for n in members] if part in opened else [members] for part, members in hood.parts.items()]
        clusters = Clusters(chain.from_iterable(start), hood.ties)
        sampled = sorted(
            {*seeds, *(n for members in clusters.members.values() for n in sorted(members)[-MAX_SAMPLED:])}
        )
        self._summarise(batch, around, clusters, sampled)
        batch.stats.solves.append(Solve("cosum", hood.size, False, None))
        changes = regroup(batch, hood, clusters.members.values(), lambda members: cause_of(members, around, seeds))
        return unsettled_by(changes, around, batch.partition)

    def _alike(self, around: Surroundings, numbers: Sequence[int]) -> list[int]:
        """The mentions of similar signatures; of a common one, the oldest few and the newest."""
        keys = dict.fromkeys([other for key in around.signatures(numbers) for other in around.similar(key)])
        room = max(MAX_SAMPLED, self._config.window * len(numbers) // max(1, len(keys)))
        return [n for key in keys for n in (*around.bearers(key)[:OLDEST], *around.bearers(key)[OLDEST:][-room:])]

    def _summarise(self, batch: Batch, around: Surroundings, clusters: Clusters, numbers: list[int]) -> None:
        if self._config.similarity == "strings":
            similar = string_similarities(around, numbers)
        else:
            similar = neighbour_similarities(around, batch.partition, numbers)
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
        for node, signature in zip(start, around.signatures(numbers), strict=True):
            signatures[node].add(signature)

        def allowed(left: int, right: int) -> bool:
            free = clusters.may_join(root[numbers[left]], root[numbers[right]])
            return free and not around.contradict(signatures[left], signatures[right])

        def on_removal(node: int, destination: int) -> None:
            clusters.unite(numbers[destination], numbers[node])
            signatures[destination] |= signatures.pop(node)

        graph = typed_graph(around, batch.partition, numbers, similar)
        summarise(graph, start, self._config.updates, allowed, on_removal)


def _outgrown(batch: Batch, around: Surroundings, hood: Family, signatures: set[int]) -> set[int]:
    """The entities of names that have grown more frequent. What was joined while they seemed rare is reconsidered."""
    parts = set(batch.partition.parts_of([number for key in signatures for number in around.bearers(key)]))
    return {part for part in parts if 1 < len(hood.parts.get(part, ())) <= around.config.window}


def _rivalled(batch: Batch, around: Surroundings, hood: Family, seeds: Causes) -> set[int]:
    """The small entities that a seed is like, but cannot join because a member has its source or group."""
    keys: dict[int, set[int]] = {}
    for number, key, _, kind in hood.ties:
        if kind == EXCLUSIVE:
            keys.setdefault(number, set()).add(key)
    rivalled = set()
    for seed in [seed for seed in seeds if seed in keys]:
        alike = [n for key in around.similar(around.profiles[seed].signature) for n in around.bearers(key)[-_RIVALLED:]]
        for part in set(batch.partition.parts_of(alike)):
            others = [member for member in hood.parts.get(part, ())[: _RIVALLED + 1] if member != seed]
            if 1 < len(others) <= _RIVALLED and any(keys[seed] & keys.get(member, set()) for member in others):
                rivalled.add(part)
    return rivalled
