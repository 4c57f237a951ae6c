"""Resolves a batch of arrivals, whatever one of them does to the engine."""

from bisect import bisect_left
from collections.abc import Sequence

from stream_er.engine.pending import Pending
from stream_er.kafka.changelog.publisher import Extras
from stream_er.kafka.input.dead_letters import dead_letter
from stream_er.kafka.input.decoder import ENVIRONMENT_ERRORS, internal_error
from stream_er.kafka.worker.input_topics import Arrivals
from stream_er.model import Operation
from stream_er.resolver import Resolver
from stream_er.store.tables.entities import ENTITY_OF, entity_id
from stream_er.store.tables.mentions import NUMBERS


def resolve_arrivals(resolver: Resolver, arrivals: Arrivals) -> tuple[Pending, Extras]:
    """An operation that is refused, or that makes the engine raise, becomes a dead letter."""
    operations, origins, letters = list(arrivals.operations), list(arrivals.origins), list(arrivals.letters)
    while isinstance(pending := _attempt(resolver, operations), Exception):
        count = bisect_left(range(len(operations)), True, key=lambda count: _fails(resolver, operations[:count]))
        if not count:
            raise pending
        del operations[count - 1]
        letters.append(dead_letter(origins.pop(count - 1), internal_error(pending)))
    letters += [dead_letter(origins[position], error) for position, error in pending.refusals]

    numbers = zip(arrivals.restated, pending.tx[NUMBERS].get_many(arrivals.restated), strict=True)
    shard = resolver.counters.shard
    assigned = {mention: entity_id(shard, pending.tx[ENTITY_OF][number]) for mention, number in numbers if number}
    return pending, Extras(letters, assigned=assigned)


def _attempt(resolver: Resolver, operations: Sequence[Operation]) -> Pending | Exception:
    try:
        return resolver.prepare(operations)
    except ENVIRONMENT_ERRORS:
        raise
    except Exception as error:
        return error


def _fails(resolver: Resolver, operations: Sequence[Operation]) -> bool:
    outcome = _attempt(resolver, operations)
    if isinstance(outcome, Exception):
        return True
    outcome.discard()
    return False
