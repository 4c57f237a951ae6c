"""The multi-type graph of a neighbourhood: its mentions, their words, and the entities around them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from scipy.sparse import coo_array, csr_array

from stream_er.engine.partition import Partition
from stream_er.relational.bootstrap import sharing_neighbours
from stream_er.relational.cosum.summary_graph import FIXED, Sparse, TypedGraph
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.signatures.attribute_similarity import SAME_NAME, SURE, confidence, conflict
from stream_er.relational.signatures.blocking_keys import blocking_keys
from stream_er.relational.signatures.frequencies import word_array
from stream_er.relational.signatures.index_tables import BLOCKS, COUNTS, SIGNATURES, by_key
from stream_er.relational.word_vectors import word_vectors

Similarities: TypeAlias = dict[tuple[int, int], float]
"""By pairs of mentions. 1 just outweighs the misfit of joining two that have no edge in common."""

MAX_PARTNERS = 12
"""Of one signature, for one mention. They stand for the rest, so that the graph stays sparse."""
_NEGLIGIBLE = 0.02
"""A lower similarity moves nothing, and is left out of the graph."""
_SHARED_NEIGHBOUR = 1.5
"""The similarity of namesakes that bootstrapping would join: enough by itself."""
_WORDS = _NEIGHBOURS = math.sqrt(0.5)
"""The length of each part of a mention's row of G."""


def string_similarities(graph: ReferenceGraph, numbers: Sequence[int]) -> Similarities:
    """CoSum-P. A doubtful likeness is shared out among a name's mentions, so that many do not add up to a sure one."""
    mentions = by_key(zip(graph.signatures(numbers), numbers, strict=True))
    spelt_alike = {
        key: sum([len(mentions.get(other, ())) for other, by in graph.similar(key).items() if by >= SAME_NAME])
        for key in mentions
    }
    found: Similarities = {}
    for key, other, evidence in _alike(graph, mentions):
        log_odds = graph.log_odds(key, other, evidence)
        weight = log_odds / SURE / (1 + 2 * conflict(evidence, graph.is_person(key)))
        if weight < 1:
            doubt = 1 - confidence(log_odds) if evidence >= SAME_NAME else 1.0
            weight /= max(1.0, (spelt_alike[key] + spelt_alike[other]) / 2) ** doubt
        if weight > _NEGLIGIBLE:
            found.update({(x, y): weight * share for x, y, share in _pairs(mentions[key], mentions[other])})
    for key, same in mentions.items():
        if len(same) > 1 and key in graph.similar(key):
            for pair in [(x, y) for x, y in sharing_neighbours(graph, same) if x != y]:
                found[pair] = max(found.get(pair, 0.0), _SHARED_NEIGHBOUR)
    return found


def neighbour_similarities(graph: ReferenceGraph, partition: Partition, numbers: Sequence[int]) -> Similarities:
    """CoSum-B: the sum of 1 / log(degree) over the parts of the name, words and entities that two have in common."""
    mentions = by_key(zip(graph.signatures(numbers), numbers, strict=True))
    adjacent = {number: _adjacent(graph, partition, number) for number in numbers}
    return {
        (x, y): share * sum([weight for vertex, weight in adjacent[x].items() if vertex in adjacent[y]]) / 2
        for key, other, _ in _alike(graph, mentions)
        for x, y, share in _pairs(mentions[key], mentions[other])
    }


def typed_graph(
    graph: ReferenceGraph, partition: Partition, numbers: Sequence[int], similar: Similarities
) -> TypedGraph:
    """The mentions come first. Each also has a vertex of its own, so that all rows of G are equally long."""
    count, profiles = len(numbers), graph.profiles.require(numbers)
    vertex = {number: index for index, number in enumerate(numbers)}
    outside: dict[int, int] = {}
    between: dict[tuple[int, int], float] = {}
    for row, (profile, neighbours) in enumerate(zip(profiles, graph.neighbours(numbers), strict=True)):
        for other, part in zip(neighbours, partition.parts_of(neighbours), strict=True):
            degree = len(neighbours)
            if other in vertex and profiles[vertex[other]].type != profile.type:
                pair = min(row, vertex[other]), max(row, vertex[other])
                degree = max(degree, len(graph.neighbours([other])[0]))
            else:
                pair = row, count + outside.setdefault(part, len(outside))
            between[pair] = _NEIGHBOURS / math.sqrt(degree)
    words = word_vectors(graph, graph.contexts(numbers))
    first_own = count + len(outside) + words.width
    size = first_own + count
    edges = _symmetric(between, size)
    edges += _mirrored(
        coo_array((_WORDS * words.values, (words.rows, words.columns + count + len(outside))), (size, size))
    )
    lacking = np.sqrt(np.maximum(0.0, 1 - (edges * edges).sum(axis=1)[:count]))
    edges += _mirrored(coo_array((lacking, (np.arange(count), np.arange(first_own, size))), (size, size)))
    types = np.concatenate([[profile.type for profile in profiles], np.full(size - count, FIXED)])
    similarity = _symmetric({(vertex[x], vertex[y]): weight / 2 for (x, y), weight in similar.items()}, size)
    return TypedGraph(types, similarity, edges)


def _alike(graph: ReferenceGraph, mentions: Mapping[int, list[int]]) -> Iterator[tuple[int, int, float]]:
    """Each pair of similar signatures once, with its evidence."""
    for key in mentions:
        for other, evidence in graph.similar(key).items():
            if other in mentions and (key <= other or key not in graph.similar(other)):
                yield key, other, evidence


def _pairs(ours: Sequence[int], theirs: Sequence[int]) -> Iterator[tuple[int, int, float]]:
    """An even sample of the pairs, the lower number first, each with how many it stands for."""
    ours, theirs = (ours, theirs) if len(ours) >= len(theirs) else (theirs, ours)
    stride = -(-len(theirs) // MAX_PARTNERS)
    for place, x in enumerate(ours):
        # The offset keeps the sample of one signature's own pairs from falling into separate classes.
        partners = theirs[place + 1 :: stride] if ours is theirs else theirs[place % stride :: stride]
        yield from ((min(x, y), max(x, y), stride) for y in partners)


def _adjacent(graph: ReferenceGraph, partition: Partition, number: int) -> dict[int, float]:
    tx, profile = graph.tx, graph.profiles[number]
    keys = blocking_keys(tx[SIGNATURES][profile.signature])
    words = word_array(graph.contexts([number])).tolist()
    degrees = {key: block.count for key, block in zip(keys, tx[BLOCKS].require(keys), strict=True)}
    degrees |= dict(zip(words, tx[COUNTS].require(words), strict=True))
    for part in partition.parts_of(graph.neighbours([number])[0]):
        degrees[-1 - 2 * abs(part) - (part < 0)] = len(partition.members(part))
    return {vertex: 1 / math.log(max(2, degree)) for vertex, degree in degrees.items()}


def _symmetric(weights: Mapping[tuple[int, int], float], size: int) -> Sparse:
    rows, columns = np.array(list(weights), np.int64).reshape(-1, 2).T
    return _mirrored(coo_array((np.fromiter(weights.values(), float), (rows, columns)), (size, size)))


def _mirrored(half: Sparse) -> Sparse:
    return csr_array(half + half.T)
