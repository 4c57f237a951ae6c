"""From a sample to the settings of a relational solver: which fields are the name, attributes and context."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.relational import TypeConfig
from stream_er.errors import InputError
from stream_er.formats.columns import find_column
from stream_er.model import Mention
from stream_er.relational.circles import have_many_circles, sure_pairs
from stream_er.relational.describing import attribute_value
from stream_er.relational.fields import Column, columns_of
from stream_er.relational.headers import kind_by_headers, name_fields, plain, structural_fields

MAX_SAMPLE = 20_000
BEST_OF_SOURCE = 0.4
"""Where each source lists an entity once, the best match in another source need not be as alike to be right."""
_ENOUGH_PAIRS = 20
_COMPANY = re.compile(r"\b(inc|ltd|llc|plc|corp|corporation|company|gmbh|ag|group|university|electronics?)\b", re.I)


def configure_relational(
    sample: Sequence[Mention], config: Config, fields: Sequence[str] | None = None
) -> tuple[Config, list[str]]:
    """Chooses `relational` unless the solver is `cosum`, and describes each type that `config` does not.

    `fields` limits the fields that are used. The notes say what was chosen. No labels and no model are needed.
    """
    by_type: dict[str, list[Mention]] = defaultdict(list)
    for mention in sample:
        by_type[mention.type].append(mention)
    headers = list(dict.fromkeys([field for mention in sample[:MAX_SAMPLE] for field in mention.fields]))
    config = _spelt_as(headers, config)
    wanted = {find_column(field, headers, option="--fields") for field in fields} if fields else None
    structural, types = structural_fields(config), {entry.type: entry for entry in config.relational.types}
    for type_name, mentions in by_type.items():
        columns = columns_of(mentions[:MAX_SAMPLE])
        usable = {f: c for f, c in columns.items() if plain(f) not in structural and (wanted is None or f in wanted)}
        if usable and type_name not in types:
            types[type_name] = _describe(type_name, mentions[:MAX_SAMPLE], usable, config)
    if not types:
        raise InputError("no field of the sample can be a name: all are empty, or hold the group or the source.")
    solver = replace(config.solver, name="cosum" if config.solver.name == "cosum" else "relational")
    people = [(entry, by_type[name]) for name, entry in types.items() if entry.kind == "person" and name in by_type]
    suspicion = 0.0 if people and all(have_many_circles(*pair) for pair in people) else config.relational.suspicion
    used = [field for entry in types.values() for field in (*entry.name, *entry.attributes, *entry.context)]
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


def _describe(type_name: str, mentions: Sequence[Mention], columns: dict[str, Column], config: Config) -> TypeConfig:
    name = _name(columns)
    entry = TypeConfig(type=type_name, name=name, kind=kind_by_headers(type_name, name) or _kind(columns[name[0]]))
    others = {field: column for field, column in columns.items() if field not in name}
    others = {field: column for field, column in others.items() if not column.repeats([columns[f] for f in name])}
    if entry.kind == "text":
        brands = [field for field, column in others.items() if column.is_part_of(columns[name[0]])]
        entry = replace(entry, name=(*name, *brands))
        others = {field: column for field, column in others.items() if field not in brands}
        if config.matching.duplicate_free:
            entry = replace(entry, same_at=BEST_OF_SOURCE)
    # Copies within one source agree on fields that sources do not, such as a price.
    source, pairs = config.matching.duplicate_free or config.input.source_field, sure_pairs(entry, mentions)
    pairs = [(a, b) for a, b in pairs if a.fields.get(source) != b.fields.get(source)] or pairs
    attributes = {
        field: weights
        for field, column in others.items()
        if column.may_be_attribute and (weights := _weights(field, column, pairs))
    }
    context = [field for field, column in others.items() if field not in attributes and column.may_be_context]
    return replace(entry, attributes=attributes, context=tuple(context))


def _name(columns: dict[str, Column]) -> tuple[str, ...]:
    """By its header if that tells, or else the member's own field that is most like a name."""
    own = [field for field, column in columns.items() if not column.shared] or list(columns)
    if set(by_header := name_fields(list(columns))).intersection(own):
        return by_header
    return name_fields(own) or (max(own, key=lambda field: columns[field].likeness_to_names),)


def _kind(column: Column) -> Literal["person", "text"]:
    has_digit = column.share(lambda value: any(map(str.isdigit, value)))
    return "text" if has_digit > 0.2 or column.mean_words > 4 or column.share(_COMPANY.search) > 0.05 else "person"


def _weights(field: str, column: Column, pairs: Sequence[tuple[Mention, Mention]]) -> tuple[float, float] | None:
    """Fellegi and Sunter's weights, or None for a field that changes too often or too seldom to identify anyone."""
    values = [[attribute_value(mention.fields.get(field)) for mention in pair] for pair in pairs]
    agreements = Counter([left == right for left, right in values if left and right])
    # With few pairs, a field is presumed to be stable unless they deny it.
    presumed = 4 if agreements.total() < _ENOUGH_PAIRS else 1
    same = min(0.98, (agreements[True] + 0.9 * presumed) / (agreements.total() + presumed))
    if same < 0.5 or (same < 2 * column.chance and (same < 0.9 or column.chance > 0.7)):
        return None
    return round(math.log(same / column.chance), 1), round(math.log((1 - same) / (1 - column.chance)), 1)


def _notes(sample: Sequence[Mention], config: Config) -> Iterable[str]:
    relational = config.relational
    settings = f" (alpha {relational.alpha}, threshold {relational.threshold})"
    yield f"Solver: {config.solver.name}{settings if config.solver.name == 'relational' else ''}."
    for entry in relational.types:
        roles = (("Attributes", entry.attributes), ("Context", entry.context))
        listed = "".join(f" {role}: {', '.join(fields)}." for role, fields in roles if fields)
        yield f"Name of {entry.type or 'a mention'}: {' + '.join(entry.name)} ({entry.kind}).{listed}"
    groups = Counter([mention.group for mention in sample if mention.group is not None])
    if groups and max(groups.values()) == 1 and not any(mention.refs for mention in sample):
        yield "warning: no group has two members, so there are no neighbours to go by. Check --group-by."
    if hubs := sum(size > relational.hub for size in groups.values()):
        yield f"warning: groups of over {relational.hub} members are kept apart but are no evidence, and {hubs} are so."
    source = config.input.source_field
    if not groups and not config.matching.duplicate_free and any(source in mention.fields for mention in sample[:1]):
        yield f"If no source lists an entity twice, --duplicate-free {source} finds many more matches."
