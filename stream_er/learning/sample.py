"""A sample of one type of mention, taken through the matcher's own stages in memory."""

from collections.abc import Iterable, Sequence

import numpy as np

from stream_er.config.matching import MatchingConfig
from stream_er.formats.column_names import match_column
from stream_er.formats.values import is_missing
from stream_er.matching.comparing.profile_rows import WORD, Array
from stream_er.matching.comparing.profiles import END_OF_MENTION, vocabulary_keys
from stream_er.matching.pipeline import Pipeline, coverage, crowding
from stream_er.matching.priors import PHRASE
from stream_er.matching.schema import NAME_KINDS
from stream_er.matching.scoring.scorer import Scorer
from stream_er.matching.scoring.vocabulary import ENTRY, Vocabulary
from stream_er.matching.trained_model import TypeModel
from stream_er.model import Mention
from stream_er.solvers.heuristics.sparse import partition_graph
from stream_er.store.spans import Spans, distinct
from stream_er.values.value_readers import as_text

_MIN_HOLDERS = 3  # two holders are the very pair that is being scored, and say nothing about chance
_OWNER_BITS = 31
_MAX_VOCABULARY = 50_000  # keeps the model of a type under a megabyte


class Sample:
    """The mentions, with their values as hashes and the constraints among them."""

    def __init__(self, mentions: Sequence[Mention], config: MatchingConfig, model: TypeModel) -> None:
        self.mentions, self.config = mentions, config
        pipeline = Pipeline(config, mentions[0].type, model)
        self.schema = pipeline.schema
        self.fields = [self.schema.encoded_fields(mention.fields) for mention in mentions]
        self.encoded = joined(self.fields)
        profiles = pipeline.profile(self.encoded, len(mentions)).profiles
        places, self.owners = profiles.entries()
        self.rows = profiles.rows[places]
        self.groups = numbered([mention.group for mention in mentions])
        self.sources = numbered([_source(mention, config.duplicate_free) for mention in mentions])

    def pipeline(self, model: TypeModel) -> Pipeline:
        return Pipeline(self.config, self.mentions[0].type, model, self.schema)

    def scorer(self, model: TypeModel, left_out: int | None = None) -> Scorer:
        return Scorer(self.schema, model, bool(self.config.duplicate_free), left_out)

    def values(self, slot: int) -> Array:
        """A number for what each mention has in a slot, or 0."""
        is_value = (self.rows["flags"] & WORD == 0) | (self.schema.table["method"][slot] < PHRASE)
        own = (self.rows["slot"] == slot) & is_value
        values = np.zeros(len(self.mentions), np.int64)
        values[self.owners[own][::-1]] = self.rows["hash"][own][::-1].astype(np.int64) + 1
        return values

    def namesakes(self) -> Array:
        """A first idea of the entities: mentions of one name, or with no name at all, equal ones."""
        slots = self.schema.slots
        named = [at for at, slot in enumerate(slots) if slot.kind in NAME_KINDS]
        keys = np.column_stack([self.values(at) for at in named or range(len(slots))])
        keys[~keys.any(axis=1), 0] = -np.arange(1, 1 + np.count_nonzero(~keys.any(axis=1)))
        return np.asarray(np.unique(keys, axis=0, return_inverse=True)[1].ravel())

    def vocabulary(self, entities: Array) -> Vocabulary:
        """Counts by entity too, as a word is no less telling for having many duplicates behind it."""
        held = distinct(vocabulary_keys(self.rows) << _OWNER_BITS | self.owners)
        owners = held & (1 << _OWNER_BITS) - 1
        by_entity, sizes = np.unique(held - owners + entities[owners], return_counts=True)
        keys, firsts = np.unique(by_entity >> _OWNER_BITS, return_index=True)
        entries = np.zeros(len(keys), ENTRY)
        if len(keys):
            entries["key"], entries["mentions"] = keys, np.add.reduceat(sizes, firsts)
            # The effective number of entities (Hill's, of order 2), to which a few strays add little.
            entries["entities"] = entries["mentions"].astype(np.float64) ** 2 / np.add.reduceat(sizes**2, firsts)
        commonest = np.lexsort((-entries["mentions"].astype(np.int64), -entries["entities"]))
        kept = commonest[entries["mentions"][commonest] >= _MIN_HOLDERS][:_MAX_VOCABULARY]
        slots = distinct(self.rows["slot"].astype(np.int64) << _OWNER_BITS | entities[self.owners]) >> _OWNER_BITS
        filled = dict(
            zip(self.schema.slot_names, np.bincount(slots, minlength=len(self.schema.slots)).tolist(), strict=True)
        )
        return Vocabulary(len(entities), int(entities.max()) + 1, filled, entries[np.sort(kept)].tobytes())


class Pairs:
    """The pairs that streaming the sample would compare, and how they agree. `further` pairs are compared too.

    `decoys` are some of the sample's mentions, by their places, and other values to take for theirs.
    """

    def __init__(
        self, sample: Sample, model: TypeModel, further: Array | None = None, decoys: tuple[Array, bytes] | None = None
    ) -> None:
        self.sample = sample
        places, encoded = decoys or (np.arange(len(sample.mentions)), sample.encoded)
        mentions, count = [sample.mentions[place] for place in places.tolist()], len(places)
        pipeline = sample.pipeline(model)
        keyed = pipeline.key(mentions, encoded)
        self.profiles, self.walk, _ = pipeline.block(keyed, np.arange(count), Spans.empty(len(keyed.keys)), 0)
        self.left, rank = np.nonzero(pipeline.worth_comparing(self.walk))
        self.right = self.walk.candidates[self.left, rank]
        if further is not None and len(further):
            codes = np.union1d(self.left * count + self.right, further.max(axis=1) * count + further.min(axis=1))
            self.left, self.right = np.divmod(codes, count)
        self.agreement = pipeline.compare(self.profiles, self.left, self.right, lambda: mentions)
        self.allowed = ~(self._share(sample.groups[places]) | self._share(sample.sources[places]))
        """Whether the two may be one entity at all."""

    def weigh(self, model: TypeModel) -> Array:
        return self.sample.scorer(model).weights(self.agreement, self.left)

    def cluster(self, weights: Array) -> Array:
        """The entity of each mention, much as the engine would find it."""
        sample = self.sample
        exclusive = sample.sources if sample.sources.max() >= 0 else sample.groups
        covered = self.coverage(weights)
        weights = np.where(self.allowed, weights, -np.inf)
        return partition_graph(
            len(exclusive), self.left, self.right, weights, sample.config.unscored, covered, exclusive
        )

    def coverage(self, weights: Array) -> Array:
        return coverage(crowding(self.walk), self.sample.config.candidates, self.left, weights)

    def together(self, entities: Array) -> Array:
        return np.asarray(entities[self.left] == entities[self.right])

    def _share(self, numbers: Array) -> Array:
        return np.asarray(self.together(numbers) & (numbers[self.left] >= 0))


def representatives(entities: Array, chance: np.random.Generator) -> Array:
    """One mention of each entity, at random."""
    order = chance.permutation(len(entities))
    return np.asarray(order[np.unique(entities[order], return_index=True)[1]])


def joined(fields: Iterable[Sequence[bytes]]) -> bytes:
    return b"".join([b"".join(values) + END_OF_MENTION for values in fields])


def _source(mention: Mention, field: str | None) -> str | None:
    column = field and match_column(field, mention.fields)
    return as_text(mention.fields[column]) if column and not is_missing(mention.fields[column]) else None


def numbered(names: Sequence[str | None]) -> Array:
    numbers: dict[str | None, int] = {None: -1}
    return np.array([numbers.setdefault(name, len(numbers) - 1) for name in names])
