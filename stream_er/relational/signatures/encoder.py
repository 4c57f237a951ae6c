"""A mention as the relational solvers see it: a signature to compare, and a profile that places it."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from stream_er.config import Config
from stream_er.config.relational import NameKind, TypeConfig
from stream_er.formats.column_names import fold
from stream_er.matching.evidence import Evidence
from stream_er.matching.extensions import LastWord
from stream_er.matching.priors import KINDS
from stream_er.matching.schema import NAME_KINDS, in_full
from stream_er.model import Mention
from stream_er.relational.signatures.context_words import context_hashes, word_hashes
from stream_er.relational.signatures.field_roles import compared_fields, names_among, structural_columns, unlisted_type
from stream_er.relational.signatures.index_tables import Profile, Signature, digest
from stream_er.values.value_readers import Value

_IDENTIFYING = 4.0
"""An attribute that is given this much weight for agreement finds candidates by itself."""
_REMEMBERED_TYPES = 256
_REMEMBERED_SIGNATURES = 16_384


class MentionType:
    """How mentions of one type are read."""

    def __init__(self, config: Config, entry: TypeConfig) -> None:
        self.entry = entry
        fields = compared_fields(entry, in_full(config.matching.fields))
        self.evidence = Evidence(config.matching, fields)
        self.schema = self.evidence.schema
        given = {fold(name): weights for name, weights in entry.attributes.items()}
        self.weights = {
            at: tuple(weight * (field.importance or 1.0) for weight in weights)
            for at, (name, field) in enumerate(self.schema.fields.items())
            if (weights := given.get(fold(name)) or given.get(fold(field.columns[0])))
        }
        """For the fields whose agreement and disagreement the entry weighs, by their place in the schema."""
        self.kind: NameKind = "person" if names_among(fields, "person") else "text"
        self.layout = digest(entry.type, *(slot.kind for slot in self.schema.slots))
        """Equal for the forms whose signatures can be compared."""
        self._keeps_texts = bool(config.matching.scorer) or any(field.compare for field in fields.values())
        self._remembered = lru_cache(_REMEMBERED_SIGNATURES)(self._signature)

    def signature(self, mention: Mention) -> tuple[Signature, int, int]:
        """With its key and that of its name."""
        return self._remembered(tuple(self.schema.texts(mention.fields)))

    def _signature(self, texts: tuple[str, ...]) -> tuple[Signature, int, int]:
        schema, entry = self.schema, self.entry
        values = [schema.values(field, text) for field, text in enumerate(texts)]
        name = _person(values) if self.kind == "person" else tuple(values[0][0].words if values[0] else ())
        keys = [
            f"{schema.slots_of[at][value.kind]}={' '.join(value.words)}"
            for at, own in enumerate(values)
            for value in own
            if value.kind in schema.slots_of[at] and self._is_identifying(at, value)
        ]
        encoded = self.evidence.encode(values)
        kept = texts if self._keeps_texts else ()
        key = digest("signature", str(self.layout), encoded.hex(), *kept)
        signature = Signature(entry.type, self.kind, name, tuple(keys), entry.name, encoded, kept)
        return signature, key, name_key(signature)

    def _is_identifying(self, field: int, value: Value) -> bool:
        if weights := self.weights.get(field):
            return weights[0] >= _IDENTIFYING
        return value.kind not in NAME_KINDS and KINDS[value.kind].reach > 0

    def record(self, signature: Signature) -> Mention:
        """The compared fields, as the user's functions see them."""
        fields = zip(self.schema.fields.values(), signature.texts, strict=True)
        return Mention("", {field.columns[0]: text for field, text in fields if text}, signature.type)


class Encoder:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.last_word = LastWord(config.matching)
        self._fields = in_full(config.matching.fields)
        self._structural = structural_columns(config)
        self._listed = {entry.type: (MentionType(config, entry), entry.context) for entry in config.relational.types}
        self._by_header = lru_cache(_REMEMBERED_TYPES)(self._unlisted)
        self._by_name = lru_cache(_REMEMBERED_TYPES)(self._named)

    def type_of(self, signature: Signature) -> MentionType:
        listed = self._listed.get(signature.type)
        return listed[0] if listed else self._by_name(signature.type, signature.columns, signature.kind)

    def encode(self, mention: Mention) -> tuple[Signature, Profile]:
        fields = mention.fields
        mention_type, context = self._listed.get(mention.type) or self._by_header(mention.type, tuple(fields))
        signature, key, name = mention_type.signature(mention)
        return signature, Profile(
            # Two mentions without a name have nothing in common, so they share no signature.
            signature=key if name else digest("nameless", mention.id),
            name=name,
            type=_type_key(mention.type),
            group=0 if mention.group is None else digest("group", mention.group),
            identity=digest("id", mention.id),
            refs=mention.refs,
            words=b"".join([context_hashes(field, fields.get(field)) for field in context]),
            name_words=word_hashes("", " ".join(signature.name)) if mention_type.kind == "text" else b"",
        )

    def _unlisted(self, type_name: str, header: tuple[str, ...]) -> tuple[MentionType, tuple[str, ...]]:
        columns = [column for column in header if fold(column) not in self._structural]
        entry = unlisted_type(type_name, columns, self._fields)
        return self._by_name(type_name, entry.name, entry.kind), entry.context

    def _named(self, type_name: str, name: tuple[str, ...], kind: NameKind) -> MentionType:
        return MentionType(self.config, TypeConfig(type=type_name, name=name, kind=kind))


def short_name(kind: str, name: Sequence[str]) -> Iterable[str]:
    """A person's surname and first given name, or all of a text."""
    return name[:2] if kind == "person" else name


def name_key(signature: Signature) -> int:
    return digest("name", signature.type, *short_name(signature.kind, signature.name)) if signature.name else 0


def _person(fields: Sequence[Sequence[Value]]) -> tuple[str, ...]:
    """Given names alone take the surname's place."""
    surnames = [[value.words[0] for value in values if value.kind == "family_name"] for values in fields]
    given = [
        v.words[0] for kind in ("given_name", "middle_name") for values in fields for v in values if v.kind == kind
    ]
    return (*next(filter(None, surnames), [])[-1:], *given)


@lru_cache(_REMEMBERED_TYPES)
def _type_key(name: str) -> int:
    return digest("type", name)
