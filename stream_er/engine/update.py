"""The matching stage: brings the stored mentions and their graph in line with a batch's intake."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from msgspec.structs import replace

from stream_er.engine.batch import Batch
from stream_er.engine.exclusions import exclusions
from stream_er.engine.graph import Pair
from stream_er.engine.ingest import Intake
from stream_er.matching.interface import Matcher
from stream_er.model import MentionId
from stream_er.store.tables.mentions import JUDGEMENTS, MENTIONS, NUMBERS
from stream_er.store.tables.ties import CANNOT, EDGE_KINDS, GIVEN, JUDGEMENT_KINDS, MUST, SCORED, Tie


def update_graph(
    batch: Batch, intake: Intake, matcher: Matcher, source_field: str | None, again: Collection[MentionId] = ()
) -> None:
    """A replaced mention leaves the graph and arrives again, so that it is scored afresh as the newest.

    So do those in `again`, which are the same but are read differently now.
    """
    _number(batch, intake, dict.fromkeys(again))
    former_ties = batch.graph.remove(list(batch.successors))
    inherited_edges = _given_edges(batch, intake, former_ties)
    _store_mentions(batch)
    if batch.departures:
        matcher.unindex(batch.tx, batch.departures)
        batch.partition.renumber(batch.successors)
    if batch.arrivals:
        matches = matcher.match(batch.tx, batch.arrivals, _former_matches(batch.successors, former_ties))
        numbers = [number for number, _ in batch.arrivals]
        batch.graph.add(numbers, [exclusions(mention, source_field) for _, mention in batch.arrivals], matches)
        batch.stats.weights, batch.stats.capped_keys = matches.weights, matches.capped_keys
    _seed_around_mentions(batch, former_ties)
    _tie_edges(batch, intake, inherited_edges)
    _tie_judgements(batch, intake)
    for mention, work in intake.retries.items():
        if number := batch.tx[NUMBERS].get(mention):
            batch.retries[number] = work


def _number(batch: Batch, intake: Intake, again: Collection[MentionId]) -> None:
    last = batch.counters.last_mention
    unchanged = {mention_id: intake.stored(mention_id) for mention_id in again if mention_id not in intake.mentions}
    for mention_id, mention in (unchanged | intake.mentions).items():
        stored = intake.stored(mention_id)
        if stored == mention and (stored is None or not (mention_id in intake.erased or mention_id in again)):
            continue
        if mention is not None:
            last += 1
            batch.arrivals.append((last, mention))
        if stored is not None:
            number = batch.tx[NUMBERS][mention_id]
            batch.departures.append((number, stored))
            batch.successors[number] = None if mention is None else last
    live = batch.counters.mentions + len(batch.arrivals) - len(batch.departures)
    batch.counters = replace(batch.counters, last_mention=last, mentions=live)


def _store_mentions(batch: Batch) -> None:
    mentions, numbers = batch.tx[MENTIONS], batch.tx[NUMBERS]
    for number, mention in batch.departures:
        mentions.delete(number)
        numbers.delete(mention.id)
    mentions.put_many(batch.arrivals)
    numbers.put_many((mention.id, number) for number, mention in batch.arrivals)


def _given_edges(batch: Batch, intake: Intake, former_ties: Mapping[int, list[Tie]]) -> dict[Pair, float]:
    """The user's own edges that replaced mentions take with them, under the new numbers."""
    erased = {number for number, mention in batch.departures if mention.id in intake.erased}
    return {
        _ordered(batch.successors[old] or 0, batch.successors.get(other) or other): weight
        for old, ties in former_ties.items()
        for other, weight, kind in ties
        if kind == GIVEN and old not in erased and other not in erased
    }


def _former_matches(successors: Mapping[int, int | None], former_ties: Mapping[int, list[Tie]]) -> dict[int, list[int]]:
    """Compared again whatever blocking finds, so that a key that has since turned common loses no edge."""
    also: dict[int, dict[int, None]] = defaultdict(dict)
    for old, ties in former_ties.items():
        for other, _, kind in ties:
            if kind == SCORED and (new := successors[old]) and (neighbour := successors.get(other, other)):
                also[max(new, neighbour)][min(new, neighbour)] = None
    return {number: list(neighbours) for number, neighbours in also.items()}


def _seed_around_mentions(batch: Batch, former_ties: Mapping[int, list[Tie]]) -> None:
    replaced = set(batch.successors.values())
    batch.partition.admit([number for number, _ in batch.arrivals if number not in replaced])
    for number, mention in batch.arrivals:
        batch.seeds[number] = [mention.id]
    for number, mention in batch.departures:
        attracted = [other for other, weight, kind in former_ties[number] if weight > 0 or kind == MUST]
        batch.seed([other for other in attracted if other not in batch.successors], mention.id)


def _tie_edges(batch: Batch, intake: Intake, inherited: Mapping[Pair, float]) -> None:
    numbers = batch.tx[NUMBERS]
    weights = dict(inherited)
    for left, edges in intake.edges.items():
        weights.update({_ordered(numbers[left], numbers[right]): w for right, w in edges.items() if left < right})
    changed = batch.graph.retie(EDGE_KINDS, {pair: (weight, GIVEN) for pair, weight in weights.items()})
    _seed_pairs(batch, [pair for pair in changed if pair not in inherited or weights[pair] != inherited[pair]])


def _tie_judgements(batch: Batch, intake: Intake) -> None:
    """Ties the pairs that were judged in this batch, and those that waited for one of its arrivals."""
    ids = [mention.id for _, mention in batch.arrivals]
    held = batch.tx[JUDGEMENTS].get_many(ids)
    waiting = [(mention, other) for mention, others in zip(ids, held, strict=True) if others for other in others]
    for pairs, is_cause in ((intake.judged, True), (waiting, False)):
        changed = batch.graph.retie(JUDGEMENT_KINDS, dict(_judgement_ties(batch, intake, pairs)))
        if is_cause:
            _seed_pairs(batch, changed)


def _judgement_ties(
    batch: Batch, intake: Intake, pairs: Iterable[tuple[MentionId, MentionId]]
) -> Iterable[tuple[Pair, tuple[float, int] | None]]:
    for left, right in pairs:
        a, b = batch.tx[NUMBERS].get_many([left, right])
        if a and b:
            same = intake.judgements.of(left).get(right)
            yield _ordered(a, b), None if same is None else (0.0, MUST if same else CANNOT)


def _seed_pairs(batch: Batch, pairs: Iterable[Pair]) -> None:
    mentions = batch.tx[MENTIONS]
    for pair in pairs:
        batch.seed(pair, mentions[pair[0]].id, mentions[pair[1]].id)


def _ordered(left: int, right: int) -> Pair:
    return (left, right) if left < right else (right, left)
