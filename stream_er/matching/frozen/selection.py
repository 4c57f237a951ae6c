"""Which pipeline serves a type of mention: the model's, the configured fields' or that of the fields seen so far."""

from collections.abc import Sequence
from functools import lru_cache

from msgspec.structs import replace

from stream_er.config.matching import MAX_FIELDS, FieldConfig, MatchingConfig
from stream_er.errors import ConfigError
from stream_er.formats.column_names import fold
from stream_er.formats.values import is_missing
from stream_er.matching.found_fields import Keeping, found_fields, keep_fields
from stream_er.matching.frozen.canonical import as_text
from stream_er.matching.frozen.guess import guess_fields, is_bookkeeping
from stream_er.matching.frozen.model import FrozenModel, TypeModel
from stream_er.matching.frozen.pipeline import Pipeline
from stream_er.matching.frozen.schema import NO_COLUMN, in_full
from stream_er.matching.frozen.scoring import untrained
from stream_er.model import Mention
from stream_er.store.transaction import Transaction

_KEPT_PIPELINES = 32


class Pipelines:
    def __init__(self, config: MatchingConfig, model: FrozenModel | None) -> None:
        self._config = config
        self._fields = in_full(config.fields)
        self._models = dict(model.types) if model else {}
        if self._fields and self._models:
            self._check_fields()
            self._models = {kind: self._as_configured(trained) for kind, trained in self._models.items()}
        if self._fields:
            self._models.setdefault("", untrained(self._fields))
        self._pipeline = lru_cache(_KEPT_PIPELINES)(self._build)
        self._pipeline("", ())  # a function of the user's that cannot be loaded should fail now, not on the stream

    def of(self, tx: Transaction, mentions: Sequence[Mention], keeping: Keeping = None) -> Pipeline:
        """For mentions of one type. `keeping` says how to store fields that are seen for the first time."""
        kind = mentions[0].type
        if kind in self._models or "" in self._models:
            return self._pipeline(kind, ())
        fields = self._with_new_fields(found_fields(tx, kind), mentions)
        keep_fields(tx, kind, fields, keeping)
        return self._pipeline(kind, tuple(fields.items()))

    def _build(self, kind: str, found: tuple[tuple[str, FieldConfig], ...]) -> Pipeline:
        return Pipeline(self._config, kind, self._models.get(kind) or self._models.get("") or untrained(dict(found)))

    def _with_new_fields(self, known: dict[str, FieldConfig], mentions: Sequence[Mention]) -> dict[str, FieldConfig]:
        """A field's type is guessed from its name and its first value."""
        fields = dict(known)
        settled = {column for name, field in fields.items() for column in field.columns or (name,)}
        for mention in mentions:
            if len(fields) >= MAX_FIELDS or mention.fields.keys() <= settled:
                continue
            taken = {*map(fold, settled), fold(self._config.duplicate_free or "")}
            settled.update(column for column in mention.fields if fold(column) in taken or is_bookkeeping(column))
            new = {
                column: [as_text(value).strip()]
                for column, value in mention.fields.items()
                if column not in settled
                and not is_missing(value)
                and as_text(value) not in (mention.group, mention.type, *mention.refs)
            }
            settled.update(new)
            fields.update(list(guess_fields(new).items())[: MAX_FIELDS - len(fields)])
        return fields

    def _check_fields(self) -> None:
        learnt = {
            (name, field.type, field.compare)
            for trained in self._models.values()
            for name, field in in_full({name: field.config for name, field in trained.fields}).items()
        }
        for name, field in self._fields.items():
            if (name, field.type, field.compare) not in learnt:
                raise ConfigError(
                    f'the field "{name}" of [matching.fields] is new, or its type or comparisons have changed since '
                    "the model was trained. Train it again: stream-er train --config FILE SAMPLE"
                )

    def _as_configured(self, trained: TypeModel) -> TypeModel:
        """The configuration has the last word on how values are read. A field taken out of it is always missing."""
        fields = tuple(
            (name, replace(field, config=self._fields.get(name) or replace(field.config, columns=(NO_COLUMN,))))
            for name, field in trained.fields
        )
        return replace(trained, fields=fields)
