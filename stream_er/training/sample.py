"""A sample of one type of mention, taken through the matcher's own stages in memory."""

from collections.abc import Sequence

import numpy as np

from stream_er.config.matching import MatchingConfig
from stream_er.formats.columns import match_column
from stream_er.formats.values import is_missing
from stream_er.matching.canonical import as_text
from stream_er.matching.model import TypeModel
from stream_er.matching.pipeline import Pipeline, coverage
from stream_er.matching.rows import SHARED, Array, Profiles
from stream_er.matching.sharing import discount_common
from stream_er.matching.vocabulary import ENTRY, Vocabulary
from stream_er.model import Mention
from stream_er.solvers.sparse import partition_graph
from stream_er.store.spans import Spans

_MIN_HOLDERS = 3  # two holders are the very pair that is being scored, and say nothing about chance
_OWNER_BITS = 31
_MAX_VOCABULARY = 40_000  # keeps the model of a type under a megabyte


class Sample:
    """The mentions, with their words as hashes and the constraints among them."""

    def __init__(self, mentions: Sequence[Mention], config: MatchingConfig, model: TypeModel) -> None:
        self.mentions, self.config = mentions, config
        pipeline = Pipeline(config, mentions[0].type, model)
        self.schema = pipeline.schema
        self.encoded = self.schema.encode(mentions)
        profiles = pipeline.key(mentions, self.encoded).built.profiles
        places, self.owners = word_rows(profiles)
        self.rows = profiles.rows[places]
        self.groups = _numbered([mention.group for mention in mentions])
        self.sources = _numbered([_source(mention, config.duplicate_free) for mention in mentions])

    def vocabulary(self, entities: Array) -> Vocabulary:
        """Counts by entity too, as a word is no less telling for having many duplicates behind it."""
        held = np.unique(self.rows["hash"].astype(np.int64) << _OWNER_BITS | self.owners, return_counts=True)[0]
        owners = held & (1 << _OWNER_BITS) - 1
        by_entity, sizes = np.unique(held - owners + entities[owners], return_counts=True)
        hashes, firsts = np.unique(by_entity >> _OWNER_BITS, return_index=True)
        entries = np.zeros(len(hashes), ENTRY)
        if len(hashes):
            entries["hash"], entries["mentions"] = hashes, np.add.reduceat(sizes, firsts)
            # The effective number of entities (Hill's, of order 2), to which a few strays add little.
            entries["entities"] = entries["mentions"].astype(np.float64) ** 2 / np.add.reduceat(sizes**2, firsts)
        commonest = np.lexsort((-entries["mentions"].astype(np.int64), -entries["entities"]))
        kept = commonest[entries["mentions"][commonest] >= _MIN_HOLDERS][:_MAX_VOCABULARY]
        return Vocabulary(len(entities), int(entities.max()) + 1, entries[np.sort(kept)].tobytes())


class Pairs:
    """The pairs that streaming the sample would compare, and their features. `further` pairs are compared too."""

    def __init__(self, sample: Sample, model: TypeModel, further: Array | None = None, first: bool = False) -> None:
        self.sample = sample
        mentions, count = sample.mentions, len(sample.mentions)
        pipeline = Pipeline(sample.config, mentions[0].type, model)
        keyed = pipeline.key(mentions, sample.encoded)
        self.profiles, self.walk, _ = pipeline.block(keyed, np.arange(count), Spans.empty(len(keyed.keys)), 0)
        if first:
            # Before any entity is known, only the likeness of its holders tells a shared value from a popular entity's.
            self.profiles.rows["flags"][word_rows(self.profiles)[0]] &= ~np.uint8(SHARED)
            discount_common(keyed.built, keyed.rows, self.walk, sample.schema.kinds, count, 0.0)
        self.left, rank = np.nonzero(pipeline.worth_comparing(self.walk))
        self.right = self.walk.candidates[self.left, rank]
        if further is not None and len(further):
            codes = np.union1d(self.left * count + self.right, further.max(axis=1) * count + further.min(axis=1))
            self.left, self.right = np.divmod(codes, count)
        self.features = pipeline.comparer.measure(self.profiles, self.left, self.right, lambda: mentions)
        self.allowed = ~(self._share(sample.groups) | self._share(sample.sources))
        """Whether the two may be one entity at all."""

    def cluster(self, weights: Array) -> Array:
        """The entity of each mention, much as the engine would find it."""
        sample = self.sample
        exclusive = sample.sources if sample.sources.max() >= 0 else sample.groups
        covered = coverage(self.walk, self.left, weights)
        weights = np.where(self.allowed, weights, -np.inf)
        return partition_graph(
            len(exclusive), self.left, self.right, weights, sample.config.unscored, covered, exclusive
        )

    def together(self, entities: Array) -> Array:
        return np.asarray(entities[self.left] == entities[self.right])

    def clash(self, entities: Array) -> Array:
        """Whether a pair's two entities have a source in common, and so stay apart whatever the pair weighs."""
        sources = self.sample.sources
        held = np.zeros(len(entities), np.int64)
        np.bitwise_or.at(held, entities, np.where(sources < 0, 0, 1 << sources % 63))
        return np.asarray((held[entities[self.left]] & held[entities[self.right]] != 0) & ~self.together(entities))

    def _share(self, numbers: Array) -> Array:
        return np.asarray(self.together(numbers) & (numbers[self.left] >= 0))


def word_rows(profiles: Profiles) -> tuple[Array, Array]:
    """The places of the rows that are words or values, and the profile that each belongs to."""
    rows, starts = profiles
    owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    depth = np.arange(len(rows)) - starts[owners]
    places = np.flatnonzero((depth > 0) & (depth < rows["start"][starts[:-1]][owners]))
    return places, owners[places]


def _source(mention: Mention, field: str | None) -> str | None:
    column = field and match_column(field, mention.fields)
    return as_text(mention.fields[column]) if column and not is_missing(mention.fields[column]) else None


def _numbered(names: Sequence[str | None]) -> Array:
    numbers: dict[str | None, int] = {None: -1}
    return np.array([numbers.setdefault(name, len(numbers) - 1) for name in names])
