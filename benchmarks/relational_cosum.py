"""CoSum on the paper's data, with both similarities: python -m benchmarks.relational_cosum

CoSum-P is also run without its bootstrap by shared neighbours, which the paper does not have.
"""

import random
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from unittest.mock import patch

from benchmarks.common import print_table
from benchmarks.relational_runs import (
    Run,
    authors,
    authors_and_papers,
    f1,
    matches_f1,
    products,
    shuffled,
    stream,
    with_settings,
)
from stream_er import Config
from stream_er.model import Delete, Mention, Nested

Scorer = Callable[[Mapping[str, str]], float]


def without_bootstrap(messages: Sequence[Mention | Nested], config: Config) -> Run:
    with patch("stream_er.relational.cosum.typed_graph.sharing_neighbours", lambda graph, mentions: ()):
        return stream(messages, config)


def rows(messages: Sequence[Mention | Nested], config: Config, scorers: Mapping[str, Scorer]) -> list[list[str]]:
    ids = [message.parent.id if isinstance(message, Nested) else message.id for message in messages]
    gone = set(random.Random(0).sample(ids, len(ids) // 5))
    kept = [message for name, message in zip(ids, messages, strict=True) if name not in gone]
    runs = [
        stream(messages, with_settings(config, similarity="neighbours")),
        without_bootstrap(messages, config),
        *(stream(order, config) for order in (messages, messages[::-1], shuffled(messages, 1))),
        stream(messages, config, len(messages)),
        stream([*messages, *map(Delete, sorted(gone))], config),
        stream(kept, config, len(kept)),
    ]
    return [[name, *(f"{scorer(run.entities):.4f}" for run in runs)] for name, scorer in scorers.items()]


def main() -> None:
    joint, messages, papers = authors_and_papers()
    linked, unconstrained = products(), products(duplicate_free=None)
    citeseer = {"citeseer authors": partial(f1, truth=joint.truth), "citeseer papers": partial(f1, truth=papers)}
    print_table(
        [
            "set",
            "CoSum-B",
            "CoSum-P without bootstrap",
            "CoSum-P",
            "reversed",
            "shuffled",
            "from scratch",
            "a fifth deleted",
            "four fifths from scratch",
        ],
        [*rows(messages, joint.config, citeseer), *rows(linked.mentions, linked.config, {"amazon_google": matches_f1})],
    )
    alone = matches_f1(stream(unconstrained.mentions, unconstrained.config).entities)
    print(f"amazon_google without --duplicate-free: {alone:.4f}")
    mentions, truth, config = authors("ambiguous_authors", "cosum")
    for label, run in (("with", stream), ("without", without_bootstrap)):
        print(f"ambiguous_authors {label} the bootstrap: {f1(run(mentions, config).entities, truth):.4f}")


if __name__ == "__main__":
    main()
