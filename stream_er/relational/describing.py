"""A mention as the relational solvers see it: a signature to compare, and a profile that places it."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from stream_er.config import Config
from stream_er.config.relational import TypeConfig
from stream_er.model import Mention
from stream_er.relational import person_names
from stream_er.relational.headers import guess_type, structural_fields
from stream_er.relational.tables import Profile, Signature, digest
from stream_er.relational.words import text_of, word_hashes, words
from stream_er.values.parsing import parse_date


class Describer:
    def __init__(self, config: Config) -> None:
        self._types = {entry.type: entry for entry in config.relational.types}
        self._structural = structural_fields(config)

    def type_of(self, mention: Mention) -> TypeConfig:
        return self._types.get(mention.type) or guess_type(mention.type, tuple(mention.fields), self._structural)

    def describe(self, mention: Mention) -> tuple[Signature, Profile]:
        entry, fields = self.type_of(mention), mention.fields
        name = read_name(entry, mention)
        values = [(field, attribute_value(fields.get(field))) for field in entry.attributes]
        signature = Signature(mention.type, entry.kind, name, tuple([pair for pair in values if pair[1]]))
        context = [word_hashes(field, text_of(fields.get(field))) for field in entry.context]
        return signature, Profile(
            # Two mentions without a name have nothing in common, so they share no signature.
            signature=_signature_key(signature) if name else digest("nameless", mention.id),
            name=name_key(signature),
            type=_type_key(mention.type),
            group=0 if mention.group is None else digest("group", mention.group),
            identity=digest("id", mention.id),
            refs=mention.refs,
            words=b"".join(context),
            name_words=word_hashes("", " ".join(name)) if entry.kind == "text" else b"",
        )


def read_name(entry: TypeConfig, mention: Mention) -> tuple[str, ...]:
    text = " ".join([text_of(mention.fields.get(field)) for field in entry.name])
    return person_names.parse(text[:200]) if entry.kind == "person" else tuple(words(text))


def attribute_value(value: object) -> str:
    """Without spaces and punctuation. A date is the same however it is written."""
    text = text_of(value)
    date = parse_date(text) if 8 <= len(text) <= 20 else None
    return "{:04}{:02}{:02}".format(*date) if date and date.day else "".join(words(text))


def short_name(kind: str, name: Sequence[str]) -> Iterable[str]:
    """A person's first given name and surname, or all of a text."""
    return (name[0], *name[2:3]) if kind == "person" and name else name


def name_key(signature: Signature) -> int:
    return digest("name", signature.type, *short_name(signature.kind, signature.name)) if signature.name else 0


def _signature_key(signature: Signature) -> int:
    return digest("signature", signature.type, *signature.name, *map("=".join, signature.values))


@lru_cache(maxsize=64)
def _type_key(name: str) -> int:
    return digest("type", name)
