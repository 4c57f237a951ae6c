"""Cost, accuracy, memory and disk as one state grows: python -m benchmarks.growth [--operations N]"""

import argparse
import resource
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import replace

from benchmarks.common import print_table
from benchmarks.population import Population
from stream_er import Config, Mention, Model, Resolver
from stream_er.cli.flags.training import SAMPLE_ROWS
from stream_er.training import configure

BATCH = 1_000
STAGES = ("ingest", "match", "solve", "assign", "commit")


def trained_on_the_first_rows(memory_mb: int) -> tuple[Config, Model | None]:
    """In a process of its own, as `init` would be, so that its memory does not count as the stream's."""
    with ProcessPoolExecutor(1) as pool:
        config, model = pool.submit(_train).result()
    return replace(config, memory_mb=memory_mb), Model.from_bytes(model) if model else None


def _train() -> tuple[Config, bytes | None]:
    latest = {op.id: op for op in Population().operations(SAMPLE_ROWS) if isinstance(op, Mention)}
    trained = configure(list(latest.values()), Config())
    return trained.config, trained.model.to_bytes() if trained.model else None


def measure(resolver: Resolver, total: int) -> Iterator[list[str]]:
    """A row at each tenth. Its cost is the processor time of that tenth's second half, RocksDB's threads included."""
    population = Population()
    operations, tenth, first_cost = population.operations(total), total // 10, 0.0
    for step in range(1, 11):
        _apply(resolver, islice(operations, tenth // 2))
        seconds, stages = _apply(resolver, islice(operations, tenth // 2))
        cost = 1e6 * seconds / (tenth // 2)
        first_cost = first_cost or cost
        disk = sum(file.stat().st_size for file in resolver.store.path.iterdir())
        yield [
            f"{step * tenth:,}",
            f"{resolver.counters.mentions:,}",
            f"{cost:.0f}",
            f"{cost / first_cost:.2f}",
            " / ".join(f"{stages[stage] / stages.total():.0%}" for stage in STAGES),
            " / ".join(f"{f1:.4f}" for f1 in _f1(resolver, population)) if step in (1, 5, 10) else "",
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f}",
            f"{disk / resolver.counters.mentions:,.0f}",
        ]


def _apply(resolver: Resolver, operations: Iterable) -> tuple[float, Counter]:
    seconds, stages, operations = 0.0, Counter(), iter(operations)
    while batch := list(islice(operations, BATCH)):
        started = time.process_time()
        with resolver.prepare(batch) as pending:
            pending.commit()
        seconds += time.process_time() - started
        stages.update(pending.stats.seconds)
    return seconds, stages


def _f1(resolver: Resolver, population: Population) -> Iterator[float]:
    """Pairwise, over all mentions and then without the hubs, whose pairs outnumber all others."""
    rows = ((int(mention[1:]), int(entity.split("-")[1])) for mention, entity in resolver.view().assignments())
    mentions, entities = np.fromiter(rows, np.dtype((np.int64, 2))).T
    people = np.asarray(population.person_of, np.int64)[mentions]
    for kept in (people != 0, people > 0):
        found, true, both = (_pairs(labels[kept]) for labels in (entities, people, (people << 32) + entities))
        yield 2 * both / (found + true)


def _pairs(labels: np.ndarray) -> int:
    sizes = np.unique(labels, return_counts=True)[1]
    return int((sizes * (sizes - 1) // 2).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=2_200_000, help="the default adds 2 million mentions")
    parser.add_argument("--memory-mb", type=int, default=Config().memory_mb)
    args = parser.parse_args()
    header = ["operations", "live mentions", "µs each", "ratio", " / ".join(STAGES), "F1 / without hubs"]
    with (
        TemporaryDirectory() as folder,
        Resolver(Path(folder), *trained_on_the_first_rows(args.memory_mb)) as resolver,
    ):
        print_table([*header, "peak memory, MB", "disk, bytes a mention"], measure(resolver, args.operations))


if __name__ == "__main__":
    main()
