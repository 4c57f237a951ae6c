"""What the stages of one batch hand to each other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from stream_er.engine.graph import Graph
from stream_er.engine.partition import Partition
from stream_er.engine.stats import BatchStats
from stream_er.matching.interface import Numbered
from stream_er.model import Link, MentionId
from stream_er.store.tables.meta import Counters
from stream_er.store.transaction import Transaction


@dataclass
class Batch:
    tx: Transaction
    counters: Counters
    deadline: float | None = None
    stats: BatchStats = field(default_factory=BatchStats)
    arrivals: list[Numbered] = field(default_factory=list)
    """Added and replaced mentions, under their new numbers."""
    departures: list[Numbered] = field(default_factory=list)
    """Deleted and replaced mentions as they were, under their old numbers."""
    successors: dict[int, int | None] = field(default_factory=dict)
    """For each departure, its new number, or None if it was deleted."""
    seeds: dict[int, list[MentionId]] = field(default_factory=dict)
    """The live mentions whose ties have changed, each with the ids of the operations that changed them."""
    retries: dict[int, int] = field(default_factory=dict)
    """The mentions named by `Improve`, each with its budget."""
    model: int | None = None
    """The version of the model, if it is a switch to that which causes this batch."""

    def __post_init__(self) -> None:
        self.graph = Graph(self.tx)
        self.partition = Partition(self.tx)

    def seed(self, numbers: Iterable[int], *cause: MentionId) -> None:
        for number in numbers:
            self.seeds.setdefault(number, []).extend(cause)


class Strategy(Protocol):
    """The solving stage: it decides which mentions belong together, once the graph is up to date."""

    def repartition(self, batch: Batch) -> None:
        """Regroups `batch.partition` around the seeds. A new mention starts alone, a replaced one where it was."""

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        """The links to publish, once these changed entities are stored. Any other entity in it is published too."""

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        """Updates the strategy's own indexes for mentions that come from a changelog or a rescore."""
