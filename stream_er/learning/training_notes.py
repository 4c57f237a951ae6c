"""What training tells the user: what it learnt, and when not to trust it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from stream_er.formats.values import is_missing, shown
from stream_er.learning.type_fit import FEW_MATCHES, SMALL, TINY, Fit
from stream_er.matching.comparing.profile_rows import SHARED
from stream_er.matching.priors import ABSENT, NEAR

_LISTED = 5
_UNSURE_WEIGHT = 2.0
_CONTRADICTED = 0.2
_ONE_SOURCE = 0.05
"""Where fewer matches than this lie within a source, the sources are as good as duplicate-free."""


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
    width, hints = max(map(len, [*schema.fields, "field"])), []
    yield f"  {'field':{width}}  type          role         alike in matches  in other pairs"
    for (name, field), slots in zip(schema.fields.items(), schema.slots_of, strict=True):
        levels = pairs.agreement.levels[:, schema.table["comparison"][next(iter(slots.values()))]]
        inside, outside = (levels[among & (levels != ABSENT)] <= NEAR for among in (matched, ~matched))
        shares = [f"{alike.mean():.0%}" if len(alike) else "-" for alike in (inside, outside)]
        yield f"  {name:{width}}  {field.type:12}  {field.role:11}  {shares[0]:>16}  {shares[1]:>14}"
        if field.role == "source" and len(inside) >= FEW_MATCHES and inside.mean() < _ONE_SOURCE:
            hints.append(f"Matches seldom have the same {name}. If they never do, say so with --duplicate-free.")
    yield from hints
    if fit.refuted_by:
        yield f"What was learnt failed the check on {fit.refuted_by}, so the priors are kept."
    if fit.decoys.excess:
        yield (
            f"With the columns shuffled, {fit.decoys.matches:,.0f} pairs matched by chance, "
            f"so a match needs {fit.decoys.excess:g} more in log-odds."
        )
    yield from _shared_values(fit)


def warnings(fit: Fit) -> Iterator[str]:
    count, matched = len(fit.entities), fit.pairs.together(fit.entities)
    known, same = fit.supervision.known(fit.pairs)
    if count < SMALL:
        what = "default weights are used" if count < TINY else "what was learnt is unsure"
        yield f"the sample is tiny ({count:,} mentions), so {what}. Train again on some thousands."
    if not known.any() and not matched.any():
        yield (
            "the sample seems to hold no duplicates, or next to none, so the model could not learn what they look "
            "like. If you know of some, train on a sample that has them, or give --labels."
        )
    elif count >= SMALL and matched.sum() < FEW_MATCHES:
        yield f"only {matched.sum()} matching pairs were found, too few to learn from. Give more rows, or --labels."
    largest, unsure = np.bincount(fit.entities).max(), np.abs(fit.weights[fit.pairs.allowed]) < _UNSURE_WEIGHT
    if count >= TINY and largest > count / 2:
        yield (
            f"the fit looks degenerate: {largest:,} of {count:,} mentions became one entity. "
            "Name the columns that tell entities apart with --fields, or give --labels."
        )
    elif matched.sum() >= FEW_MATCHES and unsure.sum() > matched.sum() / 2:
        yield "matches and other pairs are not well apart, so expect errors. More fields, or --labels, will help."
    if known.any() and (matched != same)[known].mean() > _CONTRADICTED:
        yield "the model contradicts over a fifth of the labels. Check them, and the choice of fields."


def _shared_values(fit: Fit) -> Iterator[str]:
    """Identifiers that many entities hold, and values that are filled in but were taken for missing."""
    sample, (places, owners) = fit.pairs.sample, fit.pairs.profiles.entries()
    rows = fit.pairs.profiles.rows[places]
    for index, name in enumerate(sample.schema.fields):
        own = np.isin(rows["slot"], list(sample.schema.slots_of[index].values()))
        ignored = np.array([not fields[index] for fields in sample.fields])
        ignored[owners[own]] |= ~np.isin(owners[own], owners[own & (rows["flags"] & SHARED == 0)])
        texts = (sample.schema.text(sample.mentions[at].fields, index) for at in np.flatnonzero(ignored).tolist())
        counts = Counter(text.strip() for text in texts if any(map(str.isalnum, text)) and not is_missing(text))
        if found := [f"{shown(text)} ({count:,})" for text, count in counts.most_common(_LISTED) if count > 1]:
            yield f"Placeholders and shared values in {name}, which count as missing: {', '.join(found)}."
