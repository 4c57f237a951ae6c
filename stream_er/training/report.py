"""What training tells the user: what it learnt, and when not to trust it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from stream_er.formats.values import is_missing, shown
from stream_er.matching.measures import PRESENT, SIMILARITY
from stream_er.matching.rows import LIST, SHARED
from stream_er.training.learning import FEW_MATCHES, SMALL, TINY, Fit
from stream_er.training.sample import word_rows

_LISTED = 5
_STRICT = 0.875
_UNSURE_WEIGHT = 2.0


def notes(fit: Fit) -> Iterator[str]:
    pairs, schema = fit.pairs, fit.pairs.sample.schema
    sizes, matched = np.bincount(fit.entities), pairs.together(fit.entities)
    yield (
        f"{len(fit.entities):,} mentions seem to be {len(sizes):,} entities, the largest of {sizes.max():,}; "
        f"{matched.sum():,} of {len(matched):,} compared pairs match."
    )
    known, same = fit.supervision.known(pairs)
    if known.any():
        yield (
            f"The labels cover {(known & same).sum():,} matches and {(known & ~same).sum():,} other pairs, "
            f"and the result agrees with {(matched == same)[known].mean():.1%} of them."
        )
    width = max(map(len, [*schema.fields, "field"]))
    yield f"  {'field':{width}}  type          importance  alike in matches  in other pairs"
    for index, (name, field) in enumerate(fit.model.fields):
        present, similar = (pairs.features[:, schema.columns[index, measure]] for measure in (PRESENT, SIMILARITY))
        inside, outside = (
            f"{similar[k].sum() / present[k].sum():.0%}" if present[k].any() else "-" for k in (matched, ~matched)
        )
        weight = field.config.importance or field.importance
        yield f"  {name:{width}}  {field.config.type:12}  {weight:10.2f}  {inside:>16}  {outside:>14}"
    yield from _shared_values(fit)
    yield from _common_words(fit)


def warnings(fit: Fit) -> Iterator[str]:
    count, matched = len(fit.entities), fit.pairs.together(fit.entities)
    known, same = fit.supervision.known(fit.pairs)
    if count < SMALL:
        what = "default weights are used" if count < TINY else "what was learnt is unsure"
        yield f"the sample is tiny ({count:,} mentions), so {what}. Train again on some thousands."
    if not known.any() and (not matched.any() or (fit.model.alike >= _STRICT and matched.sum() < count / 20)):
        yield (
            "the sample seems to hold no duplicates, or next to none, so the model could not learn what they look "
            "like. If you know of some, train on a sample that has them, or give --labels."
        )
    elif count >= SMALL and matched.sum() < FEW_MATCHES:
        yield f"only {matched.sum()} matching pairs were found, too few to learn from. Give more rows, or --labels."
    largest = np.bincount(fit.entities).max()
    if count >= TINY and largest > count / 2:
        yield (
            f"the fit looks degenerate: {largest:,} of {count:,} mentions became one entity. "
            "Name the columns that tell entities apart with --fields, or give --labels."
        )
    elif (
        matched.sum() >= FEW_MATCHES
        and (np.abs(fit.weights[fit.pairs.allowed]) < _UNSURE_WEIGHT).sum() > matched.sum() / 2
    ):
        yield "matches and other pairs are not well apart, so expect errors. More fields, or --labels, will help."
    if known.any() and (matched == same)[known].mean() < 0.8:
        yield "the model contradicts over a fifth of the labels. Check them, and the choice of fields."


def _shared_values(fit: Fit) -> Iterator[str]:
    """Identifiers that many entities hold, and values that are filled in but were taken for missing."""
    sample, (places, owners) = fit.pairs.sample, word_rows(fit.pairs.profiles)
    rows = fit.pairs.profiles.rows[places]
    for index, name in enumerate(sample.schema.fields):
        values = (rows["field"] == index) & (rows["words"] > 0)
        ignored = np.ones(len(sample.mentions), bool)
        ignored[owners[values & (rows["flags"] & SHARED == 0)]] = False
        texts = (sample.schema.texts(sample.mentions[at].fields)[index] for at in np.flatnonzero(ignored).tolist())
        counts = Counter(text.strip() for text in texts if not is_missing(text) and any(map(str.isalnum, text)))
        if found := [f"{shown(text)} ({count:,})" for text, count in counts.most_common(_LISTED) if count > 1]:
            yield f"Placeholders and shared values in {name}, which count as missing: {', '.join(found)}."


def _common_words(fit: Fit) -> Iterator[str]:
    sample = fit.pairs.sample
    mentions = sample.mentions[:: len(sample.mentions) // 1000 + 1]
    for index, name in enumerate(sample.schema.fields):
        if sample.schema.kinds[index] < LIST and fit.model.fields[index][1].importance > 0.3:
            values = [sample.schema.canonical(index, sample.schema.texts(m.fields)[index]).words for m in mentions]
            counts = Counter(word for words in values for word in dict.fromkeys(words))
            common = [(word, n / len(values)) for word, n in counts.most_common(_LISTED) if n > max(len(values) / 3, 4)]
            if common:
                listed = ", ".join(f"{shown(word.upper())} ({share:.0%})" for word, share in common)
                yield f"Common words in {name}, which count for next to nothing: {listed}."
