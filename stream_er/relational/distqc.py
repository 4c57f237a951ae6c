"""distQC (On and others, 2006): closeness as the size of the quasi-clique that two contexts have in common."""

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

from stream_er.config import Config
from stream_er.model import Mention
from stream_er.relational.quasi_clique import common_quasi_clique
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.signatures.attribute_similarity import SAME_NAME
from stream_er.relational.signatures.base_graph import context_graph
from stream_er.relational.signatures.signature_index import find_similar
from stream_er.store.tables.entities import ENTITIES

if TYPE_CHECKING:
    from stream_er.view import View

_LEAST_RESULTS = 10
MAX_CLIQUE_VERTICES = 64


def candidates_to_rerank(config: Config, k: int) -> int:
    """α·k, but no fewer than for ten results: namesakes tie on attributes, so a short list would be arbitrary."""
    return config.relational.rerank_factor * max(k, _LEAST_RESULTS)


def rerank(view: "View", context: Sequence[Mention], candidates: Sequence[int], k: int) -> list[int]:
    """The second step of distQC: the k entities that have the largest quasi-clique in common with the context.

    Ties go to more shared names, and then to the order given.
    """
    config = view.settings.config
    graph = ReferenceGraph(view.tx, view.settings.encoder)
    wanted = [_names_for(graph, other) for other in context]

    def closeness(entity: int) -> tuple[int, int]:
        members = view.tx[ENTITIES][entity].members[: config.relational.window]
        near = list(chain.from_iterable(graph.neighbours(members)))
        names = {profile.name for profile in graph.profiles.require(near)}
        shared = [found[0] for spellings in wanted if (found := [name for name in spellings if name in names])]
        return clique_size(graph, shared), len(shared)

    return sorted(candidates, key=closeness, reverse=True)[:k]


def _names_for(graph: ReferenceGraph, mention: Mention) -> list[int]:
    """The vertices of the base graph that a record of the context may be, the likeliest first."""
    signature, profile = graph.encoder.encode(mention)
    similar = find_similar(graph.tx, graph.encoder, signature)
    alike = sorted([key for key in similar if similar[key] >= SAME_NAME], key=lambda key: -similar[key])
    names = [profile.name, *(graph.profiles[number].name for key in alike for number in graph.mentions_with(key)[:1])]
    return [name for name in names if name]


def clique_size(graph: ReferenceGraph, names: Sequence[int]) -> int:
    """Of the largest quasi-clique common to two context graphs that share these names."""
    config = graph.config
    # Both are superimposed on one base graph, so what they have in common is the context graph of the shared names.
    shared = context_graph(graph.tx, sorted(set(names) - {0})[:MAX_CLIQUE_VERTICES])
    return len(common_quasi_clique(shared, shared, config.gamma, config.min_clique, config.clique_work).vertices)
