"""The two ways in: `configure` chooses the fields and trains, and `train` keeps the fields that are configured."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.matching import FieldConfig, FieldType
from stream_er.errors import ConfigError, InputError
from stream_er.formats.column_names import fold, reserved_columns
from stream_er.formats.files.labels import Labels
from stream_er.formats.values import shown
from stream_er.learning import training_notes
from stream_er.learning.field_choice import (
    choose_fields,
    common_columns,
    fields_of_parts,
    named_columns,
    never_agreeing,
)
from stream_er.learning.supervised.supervision import labelled_ids
from stream_er.learning.type_fit import Fit, first_fit, refine
from stream_er.matching.blocking.rules import rule_part
from stream_er.matching.schema import in_full
from stream_er.matching.selection import with_a_name
from stream_er.matching.trained_model import Model, TypeModel
from stream_er.model import EntityId, Mention, MentionId
from stream_er.values.aligner import Aligner

_LOOKED_AT = 2_000


class Trained(NamedTuple):
    config: Config
    model: Model | None
    """None if the sample has nothing to compare."""
    notes: list[str]
    warnings: list[str]


def configure(
    sample: Sequence[Mention],
    config: Config,
    *,
    fields: Sequence[str] | None = None,
    labels: Labels | Mapping[MentionId, EntityId] | None = None,
) -> Trained:
    """Finds the types of the columns, or of those in `fields`, and trains. Fields that `config` lists are kept."""
    if fields is None and config.matching.fields:
        return train(sample, config, labels=labels)
    config, known = _spelled_as(sample, config), _checked(labels, sample)
    wanted = None if fields is None else _named_fields(sample, config, fields, "--fields")
    chosen: dict[str, FieldConfig] = {}
    fits, notes, known_fields = {}, [], fields_of_parts(config.matching.sources)
    for kind, mentions in _by_type(sample).items():
        own, left_out = choose_fields(_aligned(mentions, config), wanted, reserved_columns(config), known_fields)
        own = {name: chosen.get(name, field) for name, field in own.items()}
        if own:
            fit = first_fit(mentions, config.matching, own, known)
            if wanted is None and (noise := never_agreeing(fit)) and len(noise) < len(own):
                left_out |= dict.fromkeys(noise, "differs even between duplicates")
                own = {name: field for name, field in own.items() if name not in noise}
                del fit  # its comparisons, before the next are measured
                fit = first_fit(mentions, config.matching, own, known)
            fits[kind] = refine(fit)
        chosen |= own
        if left_out:
            reasons = ", ".join(f"{name} ({reason})" for name, reason in left_out.items())
            notes.append(f"Not compared{f' for {kind}' if kind else ''}: {reasons}.")
    short: dict[str, FieldType | FieldConfig] = {
        name: field.type if field == FieldConfig(field.type) else field for name, field in chosen.items()
    }
    return _trained(replace(config, matching=replace(config.matching, fields=short)), fits, notes)


def train(
    sample: Sequence[Mention], config: Config, *, labels: Labels | Mapping[MentionId, EntityId] | None = None
) -> Trained:
    """Trains a model for the configured fields."""
    if not config.matching.fields:
        return configure(sample, config, labels=labels)
    config, known = _spelled_as(sample, config), _checked(labels, sample)
    fields, types = in_full(config.matching.fields), _by_type(sample)
    columns = [column for field in fields.values() for column in field.columns]
    named_columns(_aligned(sample, config), columns, "[matching.fields]")
    fits = {}
    for kind, mentions in types.items():
        held = set(map(fold, {column for mention in _aligned(mentions, config) for column in mention.fields}))
        if own := {name: field for name, field in fields.items() if held.intersection(map(fold, field.columns))}:
            fits[kind] = refine(first_fit(mentions, config.matching, with_a_name(own), known))
    return _trained(config, fits, [])


def with_fields(sample: Sequence[Mention], config: Config, names: Sequence[str]) -> Config:
    """With these columns compared too, their types guessed. The configured fields stay as they are."""
    names, sample = _named_fields(sample, config, names, "--add-fields"), _aligned(sample, config)
    fields = config.matching.fields or choose_fields(sample, None, reserved_columns(config))[0]
    taken = {fold(column) for field in in_full(fields).values() for column in field.columns}
    wanted = [name for name in names if fold(name) not in taken]
    try:
        matching = replace(config.matching, fields={**fields, **choose_fields(sample, wanted, ())[0]})
    except ValueError as error:
        raise ConfigError(f"{error}.") from None
    return replace(config, matching=matching)


def _aligned(sample: Sequence[Mention], config: Config) -> Sequence[Mention]:
    """To choose fields from. The matcher is given mentions as they came, and aligns them itself."""
    if not config.matching.sources:
        return sample
    aligned = Aligner(config.matching.sources)
    return [replace(mention, fields=aligned(mention.fields)) for mention in sample]


def _named_fields(sample: Sequence[Mention], config: Config, names: Sequence[str], option: str) -> list[str]:
    """A source's own name of a column stands for the fields that it is read as."""
    moved = {fold(column): source.fields_of(column) for source in config.matching.sources for column in source.moved}
    sample = _aligned(sample, config)
    held = {fold(column) for mention in sample for column in mention.fields}
    read_as = [
        [name] if fold(name) in held else [f for f in moved.get(fold(name), ()) if fold(f) in held] for name in names
    ]
    return named_columns(sample, [f for name, own in zip(names, read_as, strict=True) for f in own or [name]], option)


def _trained(config: Config, fits: Mapping[str, Fit], further_notes: list[str]) -> Trained:
    notes, warnings = [], []
    for kind, fit in fits.items():
        notes += [*([f"Type {kind}:"] if kind else []), *training_notes.notes(fit)]
        warnings += [f"{kind}: {warning}" if kind else warning for warning in training_notes.warnings(fit)]
    if not fits:
        warnings.append("the sample has no column to compare, so nothing was learnt. Name the columns with --fields.")
    columns = [column for field in in_full(config.matching.fields).values() for column in field.columns]
    columns = [*config.input.columns, *columns, *filter(None, [config.matching.duplicate_free])]
    config = replace(config, input=replace(config.input, columns=tuple({fold(c): c for c in columns}.values())))
    model = Model(types={kind: _with_columns(fit, config) for kind, fit in fits.items()}) if fits else None
    return Trained(config, model, notes + further_notes, warnings)


def _with_columns(fit: Fit, config: Config) -> TypeModel:
    mentions = fit.pairs.sample.mentions
    some = _aligned(mentions[:: len(mentions) // _LOOKED_AT + 1], config)
    return replace(fit.model, columns_seen=tuple(sorted(common_columns([mention.fields for mention in some]))))


def _by_type(sample: Sequence[Mention]) -> dict[str, list[Mention]]:
    """The last version of each mention, as a correction would look like a duplicate."""
    types = defaultdict(list)
    for mention in {mention.id: mention for mention in sample}.values():
        if mention.fields:
            types[mention.type].append(mention)
    return types


def _spelled_as(sample: Sequence[Mention], config: Config) -> Config:
    """Checks the other columns that the configuration names."""
    matching = config.matching
    parts = [rule_part(part)[0] for rule in matching.blocking for part in ([rule] if isinstance(rule, str) else rule)]
    named_columns(
        sample, [part for part in parts if ":" not in part and part not in matching.fields], "matching.blocking"
    )
    if matching.duplicate_free:
        (source,) = named_columns(sample, [matching.duplicate_free], "--duplicate-free")
        matching = replace(matching, duplicate_free=source)
    return replace(config, matching=matching)


def _checked(labels: Labels | Mapping[MentionId, EntityId] | None, sample: Sequence[Mention]) -> Labels | None:
    if labels is None:
        return None
    known = labels if isinstance(labels, Labels) else Labels(dict(labels), [])
    named = labelled_ids(known)
    if named and sample and {mention.id for mention in sample}.isdisjoint(named):
        raise InputError(
            f"none of the labelled ids, such as {shown(min(named))}, is in the sample, whose ids are like "
            f"{shown(sample[0].id)}. Give the labels of these records, or name their ids with --id-column.",
            "label",
        )
    return known
