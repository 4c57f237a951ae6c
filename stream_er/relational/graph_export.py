"""The entities as a graph (GraphML) and as `owl:sameAs` triples (N-Triples). Both work with any solver."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from stream_er.formats.output.safe_csv import open_output
from stream_er.model import EntityId
from stream_er.relational.signatures.context_words import text_of
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF
from stream_er.store.tables.mentions import MENTIONS, NUMBERS

if TYPE_CHECKING:
    from stream_er.view import View

MENTION_IRI = "urn:stream-er:mention:"
"""Put before an id that is no IRI."""

_IRI = re.compile(
    r'[A-Za-z][A-Za-z0-9+.-]*://[^\x00-\x20\x7f-\xa0<>"{}|\\^`]+|(urn|mailto|tag|doi):[!#-;=?-\[\]_a-z~]+'
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_graphml(view: "View", path: str | Path) -> None:
    """A node for each entity, with its type, size, members and golden record, and an edge for each link."""
    import networkx as nx

    graph = nx.Graph()
    for number, stored in view.stored_entities():
        entity = view.entity_numbered(number)
        texts = {f"record.{field}": text_of(value) for field, value in entity.record.items()}
        texts |= {"type": view.tx[MENTIONS][stored.members[0]].type, "members": "\n".join(entity.members)}
        clean = {_NOT_XML.sub("\ufffd", key): _NOT_XML.sub("\ufffd", text) for key, text in texts.items()}
        graph.add_node(entity.id, size=len(entity.members), **clean)
    graph.add_weighted_edges_from(entity_links(view))
    with open_output(path) as file:
        file.write('<?xml version="1.0" encoding="utf-8"?>\n')
        file.writelines(line + "\n" for line in nx.generate_graphml(graph, prettyprint=False))


def write_same_as(view: "View", path: str | Path) -> None:
    """Each further member of an entity is the same as its first, in the order of their ids."""
    from rdflib import OWL, URIRef

    with open_output(path) as file:
        for _, stored in view.stored_entities():
            ids = sorted(mention.id for mention in view.tx[MENTIONS].require(stored.members))
            first, *rest = (URIRef(mention_iri(mention)).n3() for mention in ids)
            file.writelines(f"{other} {OWL.sameAs.n3()} {first} .\n" for other in rest)


def mention_iri(mention: str) -> str:
    return (
        mention
        if _IRI.fullmatch(mention) and not mention.startswith(MENTION_IRI)
        else MENTION_IRI + quote(mention, safe="")
    )


def entity_links(view: "View") -> Iterator[tuple[EntityId, EntityId, float]]:
    """Every link once, whatever the solver. It reads all mentions, and holds their references and groups."""
    tx, hub = view.tx, view.settings.config.relational.hub
    types: dict[int, str] = {}
    groups: dict[str, list[int]] = defaultdict(list)
    pairs: set[tuple[int, int]] = set()
    for number, mention in tx[MENTIONS].scan():
        types[number] = mention.type
        if mention.group is not None:
            groups[mention.group].append(number)
        pairs.update([(min(number, n), max(number, n)) for n in tx[NUMBERS].get_many(mention.refs) if n])
        if number % 1000 == 0:
            tx.trim()
    if len(set(types.values())) > 1:
        pairs.update(pair for members in groups.values() if len(members) <= hub for pair in combinations(members, 2))
    counts = Counter([tuple(sorted(tx[ENTITY_OF].require(pair))) for pair in pairs if types[pair[0]] != types[pair[1]]])
    for (left, right), count in sorted(counts.items()):
        if left != right:
            sizes = len(tx[ENTITIES][left].members) * len(tx[ENTITIES][right].members)
            yield view.entity_id(left), view.entity_id(right), count / sizes
