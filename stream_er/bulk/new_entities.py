"""The last stages: solves, numbers the entities, and writes them as if one batch had created them all."""

from collections import Counter
from itertools import chain
from typing import NamedTuple

import numpy as np

from stream_er.bulk.component_solver import solve_rows
from stream_er.bulk.dataflow import Stage, Task, runs_of
from stream_er.bulk.graph_rows import Nodes
from stream_er.bulk.layout import Layout
from stream_er.bulk.sorted_files import write_encoded, write_rows
from stream_er.store.spans import Spans
from stream_er.store.tables.entities import (
    ENTITIES,
    ENTITY_OF,
    JOURNAL,
    TO_RETRY,
    Event,
    StoredEntity,
    awaits_retry,
    entity_id,
)


class Outcome(NamedTuple):
    entities: int
    solves: Counter[str]
    """By method."""
    proven_solves: int


def _solve(layout: Layout, task: Task) -> Outcome:
    blocks: list[Nodes] = task.receive("components")
    numbers, ids = np.concatenate([each.numbers for each in blocks]), list(chain(*(each.ids for each in blocks)))
    labels, doubts, solves = solve_rows(Spans.joined([each.rows for each in blocks]), layout.settings.config)
    task.send("solved", task.number, (numbers, ids, labels, doubts))
    entities = np.count_nonzero(labels == np.arange(len(labels)))
    return Outcome(int(entities), Counter([each.method for each in solves]), sum([each.optimal for each in solves]))


def _create(layout: Layout, task: Task) -> None:
    """An entity's number is also the `seq` of the change that creates it."""
    ((numbers, ids, labels, doubts),) = task.receive("solved")
    order, last = labels.argsort(kind="stable"), layout.last_entities[task.number]
    members, names = numbers[order].tolist(), [ids[place] for place in order.tolist()]
    entities, events = dict[int, StoredEntity](), dict[int, Event]()
    for entity, (label, own) in enumerate(runs_of(labels[order]), last + 1):
        added = tuple(sorted(names[own]))
        entities[entity] = StoredEntity(tuple(members[own][::-1]), entity, 0, doubts.get(label))
        events[entity] = Event(entity, "created", added, (), (), (), added, layout.time, 0)
    write_rows(task, ENTITIES, entities.items())
    write_rows(task, JOURNAL, events.items())
    write_rows(task, TO_RETRY, [(number, b"") for number, entity in entities.items() if awaits_retry(entity)])
    homes = last + (labels == np.arange(len(labels))).cumsum()[labels]
    for to, own in runs_of(layout.partitions_of(numbers)):
        task.send("homes", to, (numbers[own], homes[own]))
    if layout.lists_assignments:
        task.send("assignments", task.number, (ids, [entity_id(layout.shard, home) for home in homes.tolist()]))


def _assign(layout: Layout, task: Task) -> None:
    numbers, homes = np.concatenate(task.receive("homes"), axis=1)
    order = numbers.argsort()
    write_encoded(task, ENTITY_OF, numbers[order], map(ENTITY_OF.values.encode, homes[order].tolist()))


SOLVE = Stage("solving", _solve, ("components",))
CREATE = Stage("storing entities", _create, ("solved",))
ASSIGN = Stage("assigning ids", _assign, ("homes",))
