"""Clusterings and labels: an entity for each id, or pairs marked as same or different. A bad row stops the read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import listed
from stream_er.formats.files.detection import open_table
from stream_er.formats.files.grids import Entry, Table
from stream_er.formats.files.pairs import END_NAMES, PairColumns, first_column, pair_columns, with_columns
from stream_er.formats.files.scores import decimal_mark, read_number
from stream_er.formats.output.safe_csv import unescape_cell
from stream_er.formats.records import ID_NAMES, Record
from stream_er.formats.values import as_id, cell_text, shown
from stream_er.model import EntityId, MentionId

T = TypeVar("T")

_IDS = (*ID_NAMES, "mention", "record_id")
_ENTITIES = ("entity", "entity_id", "cluster", "cluster_id", "true_id")
_VERDICTS = ("label", "match", "is_match", "same", "clerical_match_score", "judgement")
_SAME = frozenset({"true", "yes", "y", "t", "match", "same", "must_link", "positive"})
_DIFFERENT = frozenset(
    {"false", "no", "n", "f", "non-match", "no match", "distinct", "different", "cannot_link", "negative"}
)


class LabelledPair(NamedTuple):
    left: MentionId
    right: MentionId
    same: bool


class Labels(NamedTuple):
    """What a file of labels holds: one of the two is empty."""

    entities: dict[MentionId, EntityId]
    pairs: list[LabelledPair]


def read_labels(path: str | Path) -> Labels:
    """Reads `id,entity`, or `left,right` with an optional `label`. Pairs without a label are matches."""
    with open_table(path, InputConfig(), (*_IDS, *_ENTITIES, *END_NAMES)) as table:
        return labels_in(table)


def labels_in(table: Table) -> Labels:
    columns, entries = with_columns(table)
    if ends := pair_columns(columns):
        verdict = first_column(_VERDICTS, columns)
        return Labels({}, list(_converted(entries, lambda record: _pair(record, ends, verdict))))
    return Labels(_entities(columns, entries), [])


def read_clusters(path: str | Path) -> dict[MentionId, EntityId]:
    """The entity of each id. In a file of pairs, the entities are what the matches connect."""
    labels = read_labels(path)
    return labels.entities or connected_entities(labels.pairs)


def connected_entities(pairs: Iterable[LabelledPair]) -> dict[MentionId, EntityId]:
    parents: dict[str, str] = {}

    def root(node: str) -> str:
        while (parent := parents.setdefault(node, node)) != node:
            parents[node] = node = parents[parent]
        return node

    for left, right, same in pairs:
        roots = root(left), root(right)
        if same:
            parents[max(roots)] = min(roots)
    return {node: root(node) for node in parents}


def _converted(entries: Iterator[Entry], convert: Callable[[Record], T]) -> Iterator[T]:
    for line, record, _ in entries:
        try:
            if isinstance(record, InputError):
                raise record
            yield convert(record)
        except InputError as error:
            raise InputError(f"line {line}: {error}", error.cause) from None


def _pair(record: Record, ends: PairColumns, verdict: str | None) -> LabelledPair:
    left, right = map(unescape_cell, ends.ids(record))
    word = cell_text(record.get(verdict)).strip().lower() if verdict else "same"
    if word in _SAME or word in _DIFFERENT:
        return LabelledPair(left, right, word in _SAME)
    try:
        return LabelledPair(left, right, read_number(word, decimal_mark([word])) >= 0.5)
    except InputError:
        raise InputError(f"the label {shown(word)} is unknown. Use 1 or 0, or true or false.", "label") from None


def _entities(columns: Sequence[str], entries: Iterator[Entry]) -> dict[MentionId, EntityId]:
    if not columns:
        return {}
    id_column, entity_column = first_column(_IDS, columns), first_column(_ENTITIES, columns)
    if len(columns) == 2:  # one known name leaves no doubt about the other
        id_column = id_column or (entity_column and columns[columns[0] == entity_column])
        entity_column = entity_column or (id_column and columns[columns[0] == id_column])
    if not id_column or not entity_column:
        raise InputError(f"its columns are {listed(columns)}. It needs id and entity, or left and right.", "column")
    entities: dict[MentionId, EntityId] = {}

    def assignment(record: Record) -> tuple[MentionId, EntityId | None]:
        mention = unescape_cell(as_id(record.get(id_column)))
        if not cell_text(label := record.get(entity_column)).strip():
            return mention, None  # not labelled
        entity = unescape_cell(as_id(label, "entity"))
        if entities.get(mention, entity) != entity:
            raise InputError(f"{shown(mention)} is in {shown(entities[mention])} and {shown(entity)}. Keep one.", "id")
        return mention, entity

    for mention, entity in _converted(entries, assignment):
        if entity is not None:
            entities[mention] = entity
    return entities
