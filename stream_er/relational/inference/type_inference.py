"""From a sample to the settings of a relational solver: which fields are the name, attributes and context."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.matching import MAX_FIELDS, FieldConfig, FieldType
from stream_er.config.relational import NameKind, TypeConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import find_column, fold
from stream_er.matching.schema import Schema, in_full
from stream_er.model import Mention
from stream_er.relational.inference.column_statistics import Column, columns_of
from stream_er.relational.inference.group_statistics import have_many_communities, likely_matches
from stream_er.relational.signatures.encoder import MentionType
from stream_er.relational.signatures.field_roles import compared_fields, structural_columns, unlisted_type
from stream_er.values.field_types import HALF, MOST, SOME, guess_fields, role_of, with_role
from stream_er.values.headers import kind_by_headers, name_by_headers, name_part_of
from stream_er.values.name_field import with_one_name

MAX_SAMPLE = 20_000
BEST_OF_SOURCE = 0.4
"""Where each source lists an entity once, the best match in another source need not be as alike to be right."""
_PRESUMED = 4
"""A field is taken to be stable until it is denied by more pairs than these, which are imagined to agree."""
_LONGEST_NAME = 4
"""The most words, on average, of people's names."""


def configure_relational(
    sample: Sequence[Mention], config: Config, fields: Sequence[str] | None = None
) -> tuple[Config, list[str]]:
    """Chooses `relational` unless the solver is `cosum`, and describes each type that `config` does not.

    `fields` limits the columns that are used, and those of `[matching.fields]` are kept as they are.
    The notes say what was chosen. No labels and no model are needed.
    """
    by_type: dict[str, list[Mention]] = defaultdict(list)
    for mention in sample:
        by_type[mention.type].append(mention)
    headers = list(dict.fromkeys([field for mention in sample[:MAX_SAMPLE] for field in mention.fields]))
    config = _spelt_as(headers, config)
    wanted = {find_column(field, headers, option="--fields") for field in fields} if fields else None
    structural, types = structural_columns(config), {entry.type: entry for entry in config.relational.types}
    chosen: dict[str, FieldConfig] = {}
    for type_name, mentions in by_type.items():
        columns = columns_of(mentions[:MAX_SAMPLE])
        usable = {f: c for f, c in columns.items() if fold(f) not in structural and (wanted is None or f in wanted)}
        if usable and type_name not in types:
            types[type_name], own = _describe(type_name, mentions[:MAX_SAMPLE], usable, config)
            # Where types share a column, a person's name prevails, as only `kind = "text"` overrules a field.
            chosen |= {name: field for name, field in own.items() if name not in chosen or field.type == "person"}
    if not types:
        raise InputError("no field of the sample can be a name: all are empty, or hold the group or the source.")
    solver = replace(config.solver, name="cosum" if config.solver.name == "cosum" else "relational")
    config = _with_fields(config, chosen)
    mention_types = [MentionType(config, entry) for entry in types.values()]
    people = [(t, by_type[t.entry.type]) for t in mention_types if t.kind == "person" and t.entry.type in by_type]
    suspicion = 0.0 if people and all(have_many_communities(*pair) for pair in people) else config.relational.suspicion
    used = [column for t in mention_types for field in t.schema.fields.values() for column in field.columns]
    used += [column for entry in types.values() for column in entry.context]
    spelt = dict.fromkeys(filter(None, (*config.input.columns, *used, config.matching.duplicate_free)))
    config = replace(
        config,
        input=replace(config.input, columns=tuple(spelt)),
        solver=solver,
        relational=replace(config.relational, types=tuple(types.values()), suspicion=suspicion),
    )
    return config, list(_notes(sample, config))


def _spelt_as(headers: Sequence[str], config: Config) -> Config:
    if not (source := config.matching.duplicate_free):
        return config
    spelling = find_column(source, headers, option="--duplicate-free")
    return replace(config, matching=replace(config.matching, duplicate_free=spelling))


def _with_fields(config: Config, chosen: Mapping[str, FieldConfig]) -> Config:
    fields: dict[str, FieldType | FieldConfig] = dict(config.matching.fields)
    taken = {fold(column) for field in in_full(fields).values() for column in field.columns}
    for name, field in chosen.items():
        if len(fields) < MAX_FIELDS and taken.isdisjoint(map(fold, field.columns or (name,))):
            fields.setdefault(name, field.type if field == FieldConfig(field.type) else field)
    return replace(config, matching=replace(config.matching, fields=fields))


def _describe(
    type_name: str, mentions: Sequence[Mention], columns: dict[str, Column], config: Config
) -> tuple[TypeConfig, dict[str, FieldConfig]]:
    """The entry, and the fields of its name and attributes. Where fields are configured, it adds no attribute."""
    configured = in_full(config.matching.fields)
    compared = {fold(column) for field in configured.values() for column in field.columns}
    guessed = guess_fields({field: column.inspected for field, column in columns.items()})
    entry = unlisted_type(type_name, list(columns), configured)
    if not compared.issuperset(map(fold, entry.name)):
        name = _name(columns, guessed)
        kind = kind_by_headers(type_name, name) or _kind(columns[name[0]], guessed.get(name[0]))
        entry = TypeConfig(type=type_name, name=name, kind=kind)
    named = [columns[field] for field in entry.name if field in columns]
    others = {
        field: column
        for field, column in columns.items()
        if field not in entry.name and fold(field) not in compared and not column.repeats(named)
    }
    if entry.kind == "text":
        brands = [field for field, column in others.items() if named and column.is_part_of(named[0])]
        entry = replace(entry, name=(*entry.name, *brands))
        others = {field: column for field, column in others.items() if field not in brands}
        if config.matching.duplicate_free:
            entry = replace(entry, same_at=BEST_OF_SOURCE)
    # Copies within one source agree on fields that sources do not, such as a price.
    source = config.matching.duplicate_free or config.input.source_field
    pairs = likely_matches(MentionType(config, entry), mentions)
    pairs = [(a, b) for a, b in pairs if a.fields.get(source) != b.fields.get(source)] or pairs
    attributes = {
        name: with_role(name, field, "detail") if role_of(name, field) == "name" else field
        for name, field in ({} if configured else guessed).items()
        if all(column in others and others[column].may_be_attribute for column in field.columns or (name,))
        and _is_stable(Schema({name: field}), columns[name], pairs)
    }
    taken = {column for field in in_full(attributes).values() for column in field.columns}
    context = [field for field, column in others.items() if field not in taken and column.may_be_context]
    return replace(entry, context=tuple(context)), _name_fields(entry, guessed) | attributes


def _name(columns: dict[str, Column], guessed: dict[str, FieldConfig]) -> tuple[str, ...]:
    """By its header if that tells, or else the member's own field that is most like a name."""
    own = [field for field, column in columns.items() if not column.shared] or list(columns)
    if set(by_header := name_by_headers(list(columns))).intersection(own):
        return by_header
    if by_header := name_by_headers(own):
        return by_header
    places = list(columns[max(own, key=lambda field: len(columns[field].values))].values)
    rows = [{field: columns[field].values[at] for field in own if at in columns[field].values} for at in places]
    fields = with_one_name({field: guessed[field] for field in own if field in guessed}, rows)
    roles = ("name", "given_name", "middle_name", "family_name")
    return tuple([name for role in roles for name in fields if role_of(name, fields[name]) == role] or own[:1])


def _kind(column: Column, guessed: FieldConfig | None) -> NameKind:
    """The members of groups are people unless their values deny it, as no list has every name."""
    if guessed and guessed.type in ("person", "organisation"):
        return "person" if guessed.type == "person" else "text"
    has_digits = column.share(lambda value: any(map(str.isdigit, value))) > SOME
    return "text" if has_digits or column.mean_words > _LONGEST_NAME else "person"


def _name_fields(entry: TypeConfig, guessed: Mapping[str, FieldConfig]) -> dict[str, FieldConfig]:
    first, *further = entry.name
    if entry.kind == "person" and further and all(map(name_part_of, entry.name)):
        return dict.fromkeys(entry.name, FieldConfig("person"))
    is_firm = entry.kind == "text" and first in guessed and guessed[first].type == "organisation"
    field = FieldConfig("organisation" if is_firm else entry.kind, columns=entry.name if further else ())
    return {first: with_role(first, field, "name")}


def _is_stable(schema: Schema, column: Column, pairs: Sequence[tuple[Mention, Mention]]) -> bool:
    """Whether it mostly agrees within an entity, and not so often between entities that this says nothing."""
    values = [[schema.words(0, schema.texts(mention.fields)[0]) for mention in pair] for pair in pairs]
    agreements = [left == right for left, right in values if left and right]
    same = (sum(agreements) + _PRESUMED) / (len(agreements) + _PRESUMED)
    return same > HALF and column.chance < MOST and 1 - same < HALF * (1 - column.chance)


def _notes(sample: Sequence[Mention], config: Config) -> Iterable[str]:
    relational = config.relational
    settings = f" (alpha {relational.alpha}, threshold {relational.threshold})"
    yield f"Solver: {config.solver.name}{settings if config.solver.name == 'relational' else ''}."
    for entry in relational.types:
        fields = compared_fields(entry, in_full(config.matching.fields))
        held = {
            fold(column) for mention in sample[:MAX_SAMPLE] if mention.type == entry.type for column in mention.fields
        }
        attributes = [
            name for name, field in fields.items() if fold(field.columns[0]) in held and name not in entry.name
        ]
        roles = (("Attributes", attributes), ("Context", entry.context))
        listed = "".join(f" {role}: {', '.join(names)}." for role, names in roles if names)
        yield f"Name of {entry.type or 'a mention'}: {' + '.join(entry.name)} ({entry.kind}).{listed}"
    groups = Counter([mention.group for mention in sample if mention.group is not None])
    if groups and max(groups.values()) == 1 and not any(mention.refs for mention in sample):
        yield "warning: no group has two members, so there are no neighbours to go by. Check --group-by."
    if hubs := sum(size > relational.hub for size in groups.values()):
        yield f"warning: groups of over {relational.hub} members are kept apart but are no evidence, and {hubs} are so."
    source = config.input.source_field
    if not groups and not config.matching.duplicate_free and any(source in mention.fields for mention in sample[:1]):
        yield f"If no source lists an entity twice, --duplicate-free {source} finds many more matches."
