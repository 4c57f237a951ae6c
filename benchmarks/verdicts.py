"""The verdict against the true F1, on every set, its variants and spoilt models: python -m benchmarks.verdicts"""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from benchmarks.accuracy import SETS, prepared, resolved
from benchmarks.common import print_table
from stream_er.config import Config
from stream_er.evaluation import pairwise
from stream_er.learning.quality.verdict import VERDICTS, assess
from stream_er.matching.schema import in_full
from stream_er.model import Mention
from stream_er.training import Trained, configure

_VARIANTS = ("as it is", "renamed", "dropped", "thinned")
_MOST_SPOILT = 10_000
"""Larger sets take too long with entities of thousands."""
_BANDS = ("under 0.7", "0.7 to 0.95", "over 0.95")


def spoilt(mentions: Sequence[Mention], plain: Config, trained: Trained) -> Iterator[tuple[str, Trained]]:
    def with_model(**changes: float) -> Trained:
        types = {kind: replace(model, **changes) for kind, model in trained.model.types.items()}
        return trained._replace(model=replace(trained.model, types=types))

    for threshold in (0.002, 0.998):
        matching = replace(trained.config.matching, threshold=threshold)
        yield f"threshold {threshold}", trained._replace(config=replace(trained.config, matching=matching))
    yield "no match at all", with_model(bias=-60.0)
    yield "weights times four", with_model(trust=4.0)
    yield "no model", Trained(plain, None, [], [])
    fields = [field for field in in_full(trained.config.matching.fields).values() if field.role != "source"]
    if len(fields) > 1:
        yield "its first field alone", configure(mentions, plain, fields=fields[0].columns)
        yield "the others", configure(mentions, plain, fields=[c for field in fields[1:] for c in field.columns])


def runs(name: str) -> Iterator[tuple[str, float, str, str]]:
    """For each: what was done, the F1, the verdict, and the checks that were not good."""
    for variant in _VARIANTS:
        mentions, truth, config = prepared(name, variant)
        trained = configure(mentions, config)
        is_spoilt_too = variant == _VARIANTS[0] and len(mentions) <= _MOST_SPOILT
        for what, each in ((variant, trained), *(spoilt(mentions, config, trained) if is_spoilt_too else ())):
            with resolved(mentions, each) as resolver:
                quality, found = assess(resolver.view()), dict(resolver.view().assignments())
            failed = ", ".join(f"{check.name} {check.value}" for check in quality.checks if check.verdict != "good")
            yield what, pairwise(found, truth).f1, quality.verdict, failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=SETS, metavar="NAME", help="a star means duplicate-free sources")
    counts: Counter[tuple[str, str]] = Counter()

    def rows(names: Sequence[str]) -> Iterator[list[str]]:
        for name in names:
            for what, f1, verdict, failed in runs(name):
                counts[_BANDS[(f1 >= 0.7) + (f1 > 0.95)], verdict] += 1
                yield [name, what, f"{f1:.3f}", verdict, failed]

    print_table(["set", "run", "F1", "verdict", "checks"], rows(parser.parse_args().sets))
    print_table(["F1", *VERDICTS], ([band, *(str(counts[band, each]) for each in VERDICTS)] for band in _BANDS))


if __name__ == "__main__":
    main()
