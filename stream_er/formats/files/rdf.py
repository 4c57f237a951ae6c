"""N-Triples and Turtle through rdflib: each subject is a record. The graph is held in memory."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import rdflib
from rdflib import OWL, RDF, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.files.encodings import UNDECODED, TextFile, undecodable
from stream_er.formats.files.grids import Entry
from stream_er.formats.json_text import too_large

_BASE = "relative:/"
"""Stands in for the file's own address, so that ids do not depend on where the file lies."""


def read_rdf(text: TextFile, syntax: str, config: InputConfig) -> Iterator[Entry]:
    """The number of an entry is its position among the subjects, which are sorted."""
    source = "".join(text.chunks())
    if UNDECODED.search(source):
        raise undecodable()
    graph = Graph()
    try:
        with _literals_as_written():
            graph.parse(data=source, format=syntax, publicID=_BASE)
    except Exception as error:  # rdflib's parsers share no type of error
        raise InputError(f"it is not valid {syntax}: {' '.join(str(error).split())[:300]}", "rdf") from None
    subjects = set(graph.subjects())
    named = sorted((subject for subject in subjects if isinstance(subject, URIRef)), key=str)
    # A blank node that nothing points at is a record without an id; any other is part of the record that has it.
    blank = [subject for subject in subjects if isinstance(subject, BNode) and (None, None, subject) not in graph]
    entries = [_entry(graph, subject, config) for subject in named]
    entries += sorted((_entry(graph, subject, config) for subject in blank), key=str)
    entries += [
        ({"_op": "must_link", "left": _id(left), "right": _id(right)}, None)
        for left, right in sorted(graph.subject_objects(OWL.sameAs), key=str)
        if left != right and all(isinstance(end, URIRef) and end in subjects for end in (left, right))
    ]
    for number, (record, about) in enumerate(entries, 1):
        yield number, record, about


@contextmanager
def _literals_as_written() -> Iterator[None]:
    """rdflib would drop the zeros of "007"^^xsd:integer, and log a traceback for each date that it cannot parse."""
    log = logging.getLogger("rdflib.term")
    before = rdflib.NORMALIZE_LITERALS, log.disabled
    rdflib.NORMALIZE_LITERALS, log.disabled = False, True
    try:
        yield
    finally:
        rdflib.NORMALIZE_LITERALS, log.disabled = before


def _entry(graph: Graph, subject: Node, config: InputConfig) -> tuple[dict[str, Any] | InputError, str | None]:
    try:
        record = _Description(graph, config).of(subject, depth=1)
        if len(str(record).encode()) > config.max_record_bytes:
            raise too_large(config)
    except InputError as error:
        return error, _id(subject)
    if types := sorted(_local_name(kind) for kind in graph.objects(subject, RDF.type) if isinstance(kind, URIRef)):
        record["_type"] = types[0]
    return record, None


class _Description:
    """The record of one subject, with its blank nodes as nested objects."""

    def __init__(self, graph: Graph, config: InputConfig) -> None:
        self._graph, self._config = graph, config
        self._seen: set[Node] = set()
        self._refs: set[str] = set()

    def of(self, subject: Node, depth: int) -> dict[str, Any]:
        if depth > self._config.max_depth:
            raise InputError(f"blank nodes nest deeper than {self._config.max_depth} (input.max_depth).", "limit")
        self._seen.add(subject)
        values: defaultdict[str, list[Any]] = defaultdict(list)
        for predicate, target in self._graph.predicate_objects(subject):
            if predicate != RDF.type:
                for item in self._graph.items(target) if (target, RDF.first, None) in self._graph else [target]:
                    if (value := self._value(item, depth, refers=predicate != OWL.sameAs)) is not None:
                        values[_local_name(predicate)].append(value)
        record = {
            name: items[0] if len(items) == 1 else sorted(items, key=str) for name, items in sorted(values.items())
        }
        if depth == 1:
            if isinstance(subject, URIRef):
                record = {"id": _id(subject)} | {"id_" if name == "id" else name: v for name, v in record.items()}
            if self._refs:
                record["_refs"] = sorted(self._refs)
        return record

    def _value(self, node: Node, depth: int, refers: bool) -> Any:
        if isinstance(node, Literal):
            return _text(node)
        if isinstance(node, BNode):
            return None if node in self._seen else self.of(node, depth + 1)
        if not refers or node == RDF.nil:
            return None
        self._refs.add(_id(node))
        # An address that the file says nothing more about, such as a mailto:, is also a value to compare.
        return None if (node, None, None) in self._graph else _id(node)


def _text(node: Node) -> str:
    """Some writers escape an emoji as two surrogates, which rdflib leaves apart."""
    return str(node).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _id(node: Node) -> str:
    return _text(node).removeprefix(_BASE)


def _local_name(node: Node) -> str:
    return re.split(r"[#/:]", _text(node).rstrip("#/"))[-1]
