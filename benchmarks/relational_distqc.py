"""distQC on the synthetic protocol of On et al.: python -m benchmarks.relational_distqc

A hundred authors of ambiguous_authors with ten papers or more each lose half of them to a changed name. Given the
other half, the variant is looked for among all authors: first by the words of the co-authors' names, and then by
the second step of `search`.
"""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import mean
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import replace
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer

from benchmarks.common import print_table
from benchmarks.relational_runs import authors, with_settings
from stream_er import Resolver
from stream_er.model import Edge, Mention
from stream_er.relational.distqc import rerank
from stream_er.store.tables.entities import ENTITY_OF
from stream_er.values.text import words
from stream_er.view import View

CASES = 100
K = 5
FACTORS = (2, 4)


def split_authors(
    mentions: Sequence[Mention], truth: dict[str, str]
) -> tuple[list[list[Mention]], list[tuple[int, int]]]:
    """Each author's mentions (a name is an author where there is no label), and the places of each case's halves."""
    rng, by_author = random.Random(0), defaultdict(list)
    for mention in mentions:
        by_author[truth.get(mention.id) or mention.fields["name"]].append(mention)
    entities, cases = list(by_author.values()), []
    labelled = [place for place, own in enumerate(entities) if len(own) >= 10 and own[0].id in truth]
    for place in rng.sample(labelled, CASES):
        own = rng.sample(entities[place], len(entities[place]))
        given, *rest = own[0].fields["name"].split()
        changed = [f"{given[0]}.", *rest] if rng.random() < 0.7 else [given, *rest[:-1], f"{rest[-1]}x"]
        entities[place] = own[::2]
        entities.append([replace(mention, fields={"name": " ".join(changed)}) for mention in own[1::2]])
        cases.append((place, len(entities) - 1))
    return entities, cases


def first_steps(documents: Sequence[str], queries: Sequence[int]) -> Iterator[tuple[str, np.ndarray]]:
    sets = CountVectorizer(analyzer=words, binary=True).fit_transform(documents)
    shared, sizes = (sets[queries] @ sets.T).toarray(), np.diff(sets.indptr)
    yield "Jaccard", shared / np.maximum(1, sizes[queries, None] + sizes - shared)
    weighted = TfidfVectorizer(analyzer=words).fit_transform(documents)
    yield "TF-IDF", (weighted[queries] @ weighted.T).toarray()


def averages(rankings: Sequence[Sequence[int]], wanted: Sequence[int]) -> list[str]:
    """With one variant to find, ranked precision is the precision at its rank, or 0 past the first K."""
    ranks = [
        ranked.index(variant) + 1 if variant in ranked[:K] else np.inf
        for ranked, variant in zip(rankings, wanted, strict=True)
    ]
    return [f"{mean(rank <= K for rank in ranks):.2f}", f"{mean(1 / rank for rank in ranks):.3f}"]


def measure(view: View, entities: Sequence[Sequence[Mention]], cases: Sequence[tuple[int, int]]) -> Iterator[list[str]]:
    groups = defaultdict(list)
    for mention in (mention for own in entities for mention in own):
        groups[mention.group].append(mention)
    contexts = [
        [other for mention in own for other in groups[mention.group] if other is not mention] for own in entities
    ]
    numbers = [view.tx[ENTITY_OF][view.number_of(own[0].id)] for own in entities]
    documents = [" ".join(sorted({other.fields["name"] for other in context})) for context in contexts]
    queries, wanted = [query for query, _ in cases], [numbers[variant] for _, variant in cases]
    for name, scores in first_steps(documents, queries):
        scores[range(len(queries)), queries] = -1
        ranked = [[numbers[place] for place in np.argsort(-row, kind="stable")[: max(FACTORS) * K]] for row in scores]
        yield [name, *averages(ranked, wanted)]
        for factor in FACTORS:
            second = [
                rerank(view, contexts[query], found[: factor * K], K)
                for query, found in zip(queries, ranked, strict=True)
            ]
            yield [f"{name} + QC, α = {factor}", *averages(second, wanted)]


def main() -> None:
    data = authors("ambiguous_authors")
    entities, cases = split_authors(data.mentions, data.truth)
    edges = [Edge(left.id, right.id, 1.0) for own in entities for left, right in pairwise(own)]
    # With these settings nothing merges but by the edges, so the stored entities are the protocol's.
    with (
        TemporaryDirectory() as state,
        Resolver(state, with_settings(data.config, alpha=0.0, threshold=1.0)) as resolver,
    ):
        resolver.apply([*(mention for own in entities for mention in own), *edges])
        print_table(
            ["method", f"average recall at {K}", "average ranked precision"], measure(resolver.view(), entities, cases)
        )


if __name__ == "__main__":
    main()
