"""One more mention for a huge entity or a long chain, against the median: python -m benchmarks.giants"""

import statistics
import time
from collections.abc import Iterable, Sequence
from itertools import islice
from tempfile import TemporaryDirectory

from benchmarks.common import print_table
from benchmarks.growth import BATCH, trained_on_the_first_rows
from benchmarks.population import Population
from stream_er import Config, Edge, Mention, Operation, Resolver

SIZE = 5_000
BACKGROUND = 30_000
REPEATS = 51
_GIANT = -1_000
"""A person whom the stream never draws."""


def load(resolver: Resolver, operations: Iterable[Operation]) -> None:
    operations = iter(operations)
    while batch := list(islice(operations, BATCH)):
        resolver.apply(batch)


def median_seconds(resolver: Resolver, batches: Iterable[Sequence[Operation]]) -> float:
    seconds = []
    for batch in batches:
        started = time.perf_counter()
        resolver.apply(batch)
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def main() -> None:
    population = Population()
    stream = population.operations(BACKGROUND + 10 * REPEATS)
    giant = [Mention(f"giant{number}", population.record(_GIANT)) for number in range(SIZE + REPEATS)]
    chain = [Edge(f"link{number}", f"link{number + 1}", 5.0) for number in range(SIZE + REPEATS)]
    with TemporaryDirectory() as folder, Resolver(folder, *trained_on_the_first_rows(Config().memory_mb)) as resolver:
        for part in (islice(stream, BACKGROUND), giant[:SIZE], chain[:SIZE]):
            load(resolver, part)
        largest = max(len(resolver.entity_of(mention.id).members) for mention in giant[:SIZE:500])
        cases = {
            "an ordinary operation": [[operation] for operation in stream],
            f"for an entity of {largest:,}": [[mention] for mention in giant[SIZE:]],
            f"at the end of a chain of {SIZE:,}": [[edge] for edge in chain[SIZE:]],
        }
        medians = {name: median_seconds(resolver, batches) for name, batches in cases.items()}
    ordinary = next(iter(medians.values()))
    rows = ([name, f"{1000 * seconds:.2f}", f"{seconds / ordinary:.1f}×"] for name, seconds in medians.items())
    print_table(["one mention", "median, ms", "ratio"], rows)


if __name__ == "__main__":
    main()
