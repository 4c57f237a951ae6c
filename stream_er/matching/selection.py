"""Which pipeline serves a type of mention: the model's, the configured fields' or that of the fields seen so far."""

from collections.abc import Sequence
from functools import lru_cache

from msgspec.structs import replace

from stream_er.config.matching import MAX_FIELDS, FieldConfig, MatchingConfig
from stream_er.errors import ConfigError
from stream_er.formats.column_names import fold
from stream_er.formats.values import is_missing
from stream_er.matching.found_fields import Keeping, found_fields, keep_fields
from stream_er.matching.pipeline import Pipeline
from stream_er.matching.schema import NO_COLUMN, in_full
from stream_er.matching.trained_model import FieldModel, Model, TypeModel, untrained
from stream_er.model import Mention
from stream_er.store.transaction import Transaction
from stream_er.values.field_types import guess_fields, role_of
from stream_er.values.headers import is_bookkeeping
from stream_er.values.name_field import with_one_name
from stream_er.values.value_readers import as_text

_KEPT_PIPELINES = 32


class Pipelines:
    def __init__(self, config: MatchingConfig, model: Model | None) -> None:
        self._config = config
        self._fields = in_full(config.fields)
        self._models = dict(model.types) if model else {}
        if self._fields and self._models:
            self._check_fields()
            self._models = {kind: self._as_configured(trained) for kind, trained in self._models.items()}
        if self._fields:
            self._models.setdefault("", untrained(with_a_name(self._fields)))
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

    def configured(self, kind: str) -> Pipeline:
        """Where the configuration or the model names the fields."""
        return self._pipeline(kind, ())

    def trained(self, kind: str) -> TypeModel | None:
        """The model that scores this type, as the configuration reads it, if it has seen any data."""
        model = self._models.get(kind) or self._models.get("")
        return model if model and model.vocabulary.mentions else None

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
            row = {
                column: as_text(value).strip()
                for column, value in mention.fields.items()
                if not is_missing(value) and as_text(value) not in (mention.group, mention.type, *mention.refs)
            }
            new = {column: [text] for column, text in row.items() if column not in settled}
            settled.update(new)
            guessed = with_one_name(fields | guess_fields(new), [row]) if new else {}
            fields.update([item for item in guessed.items() if item[0] not in fields][: MAX_FIELDS - len(fields)])
        return fields

    def _check_fields(self) -> None:
        learnt = {
            (name, field.config.type, field.config.compare)
            for each in self._models.values()
            for name, field in each.fields
        }
        for name, field in self._fields.items():
            if (name, field.type, field.compare) not in learnt:
                raise ConfigError(
                    f'the field "{name}" of [matching.fields] is new, or its type or comparisons have changed since '
                    "the model was trained. Train it again: stream-er train --config FILE SAMPLE"
                )

    def _as_configured(self, trained: TypeModel) -> TypeModel:
        """The configuration has the last word on how values are read. A field taken out of it is always missing.

        The slots of a model are fixed, and so are the roles that it was trained with.
        """
        fields = []
        for name, field in trained.fields:
            own, given = role_of(name, field.config), self._config.fields.get(name)
            if isinstance(given, FieldConfig) and given.role not in (None, own) and len(self._models) == 1:
                raise ConfigError(
                    f'the role of the field "{name}" has changed since the model was trained. '
                    "Train it again: stream-er train --config FILE SAMPLE"
                )
            config = self._fields.get(name) or replace(field.config, columns=(NO_COLUMN,))
            fields.append((name, FieldModel(replace(config, role=own))))
        return replace(trained, fields=tuple(fields))


def with_a_name(fields: dict[str, FieldConfig]) -> dict[str, FieldConfig]:
    """Where no configured field names the entity, its first text does."""
    if any(role_of(name, field) in ("name", "given_name", "family_name") for name, field in fields.items()):
        return fields
    texts = [name for name, field in fields.items() if field.type in ("text", "long_text", "organisation")]
    return fields | {name: replace(fields[name], role="name") for name in texts[:1]}
