"""The first stage: reads each mention's values, which is most of what Python has to do."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from stream_er.bulk.dataflow import Stage, Task
from stream_er.bulk.layout import Layout
from stream_er.matching.pipeline import Keyed, Pipeline
from stream_er.model import Mention
from stream_er.store.spans import Integers
from stream_er.store.tables.mentions import MENTIONS


class Records(NamedTuple):
    """The mentions of a partition, in the order of their numbers."""

    numbers: Integers
    rows: list[bytes]
    """As they are stored."""
    values: list[bytes]
    """As their type's schema encodes them."""

    @classmethod
    def read(cls, layout: Layout, numbers: Integers, rows: list[bytes]) -> "Records":
        pipelines, mentions = layout.pipelines, map(MENTIONS.values.decode, rows)
        return cls(numbers, rows, [pipelines.configured(each.type).schema.encode([each]) for each in mentions])

    def mentions(self) -> list[Mention]:
        return list(map(MENTIONS.values.decode, self.rows))

    def without(self, numbers: Integers) -> "Records":
        kept = ~np.isin(self.numbers, numbers)
        return Records(self.numbers[kept], list(compress(self.rows, kept)), list(compress(self.values, kept)))

    def by_type(self, layout: Layout) -> Iterator["OfType"]:
        """Those that have any field."""
        mentions, places = self.mentions(), defaultdict(list)
        for place, mention in enumerate(mentions):
            if mention.fields:
                places[mention.type].append(place)
        for kind, own in places.items():
            pipeline, typed = layout.pipelines.configured(kind), [mentions[place] for place in own]
            keyed = pipeline.key(typed, b"".join([self.values[place] for place in own]))
            yield OfType(kind, pipeline, self.numbers[own], keyed)


class OfType(NamedTuple):
    name: str
    pipeline: Pipeline
    numbers: Integers
    keyed: Keyed


def _read_stored(layout: Layout, task: Task) -> int:
    ((numbers, rows),) = task.receive("stored")
    task.send("records", task.number, Records.read(layout, numbers, rows))
    return int(numbers[0])


READ_STORED = Stage("reading", _read_stored, ("stored",))
