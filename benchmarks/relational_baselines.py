"""The baselines of Bhattacharya and Getoor: attributes alone (A), and neighbours' attributes besides (NR).

Both decide pair by pair, and a star marks the transitive closure. As in the paper, each is given the threshold
and the α at which it does best on the very data that it is scored on.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import comb

import numpy as np

from stream_er import Config
from stream_er.config.relational import TypeConfig
from stream_er.model import Mention
from stream_er.relational.signatures.attribute_similarity import UNLIKE
from stream_er.relational.signatures.encoder import MentionType
from stream_er.relational.signatures.index_tables import Signature

ALPHAS = (0.1, 0.3, 0.5, 0.7)
THRESHOLDS = [step / 40 for step in range(40, 0, -1)]


def best_baselines(mentions: Sequence[Mention], truth: Mapping[str, str]) -> dict[str, float]:
    pairs = list(_scored_pairs(mentions, truth))
    attributes = _best_f1(pairs, 0.0, truth)
    naive = [max(found) for found in zip(*(_best_f1(pairs, alpha, truth) for alpha in ALPHAS), strict=True)]
    return dict(zip(("A", "A*", "NR", "NR*"), (*attributes, *naive), strict=True))


def _likenesses(mention_type: MentionType, names: Iterable[Signature]) -> dict[bytes, dict[bytes, float]]:
    """The matcher's evidence on a scale of 0 to 1, for names whose surnames begin alike. A pair at 0 is left out."""
    by_letter, found = defaultdict(list), defaultdict(dict)
    for signature in names:
        by_letter[signature.name[0][0]].append(signature.encoded)
    for alike in by_letter.values():
        left, right = np.triu_indices(len(alike))
        evidence = mention_type.evidence.weigh(alike, left, right, list, np.ones_like).evidence
        likeness = 1 - evidence[:, mention_type.evidence.of_name].sum(axis=1) / UNLIKE["person"]
        for at in np.flatnonzero(likeness > 0):
            one, other = alike[left[at]], alike[right[at]]
            found[one][other] = found[other][one] = float(likeness[at])
    return found


def _scored_pairs(mentions: Sequence[Mention], truth: Mapping[str, str]) -> Iterator[tuple[str, str, float, float]]:
    """Each candidate pair, with the likeness of its names and that of the best matches of its groups' other names."""
    mention_type = MentionType(Config(), TypeConfig(name=("name",)))
    read = {mention.id: signature for mention in mentions if (signature := mention_type.signature(mention)[0]).name}
    likeness = _likenesses(mention_type, {signature.encoded: signature for signature in read.values()}.values())
    groups, by_name = defaultdict(list), defaultdict(list)
    for mention in mentions:
        groups[mention.group].append(mention.id)
    for mention in mentions:
        if mention.id in truth and mention.id in read:
            coauthors = [read[other] for other in groups[mention.group] if other != mention.id and other in read]
            starts = {coauthor.name[0][:2] for coauthor in coauthors}
            by_name[read[mention.id].encoded].append((mention, {coauthor.encoded for coauthor in coauthors}, starts))
    for left, right in [(one, other) for one in by_name for other in likeness[one] if one <= other]:
        if right not in by_name or (attribute := likeness[left][right]) < 0.5:
            continue
        for place, (ours, our_coauthors, our_starts) in enumerate(by_name[left]):
            for theirs, their_coauthors, their_starts in by_name[right][place + 1 if left == right else 0 :]:
                relational = 0.0
                if our_starts & their_starts:
                    best = [max(likeness[a].get(b, 0.0) for b in their_coauthors) for a in our_coauthors]
                    relational = sum(best) / max(len(our_coauthors), len(their_coauthors))
                if ours.group != theirs.group:
                    yield ours.id, theirs.id, attribute, relational


def _best_f1(pairs: list[tuple[str, str, float, float]], alpha: float, truth: Mapping[str, str]) -> tuple[float, float]:
    """Of the pairs and of their closure, as the threshold falls."""
    true_pairs = sum(comb(size, 2) for size in Counter(truth.values()).values())
    ranked = sorted([((1 - alpha) * a + alpha * r, left, right) for left, right, a, r in pairs])
    cluster = {mention: [mention] for mention in truth}
    accepted = correct = 0
    best_pairs = best_closure = 0.0
    for threshold in THRESHOLDS:
        while ranked and ranked[-1][0] >= threshold - 1e-9:
            _, left, right = ranked.pop()
            accepted, correct = accepted + 1, correct + (truth[left] == truth[right])
            if cluster[left] is not cluster[right]:
                small, large = sorted((cluster[left], cluster[right]), key=len)
                large += small
                cluster.update(dict.fromkeys(small, large))
        overlaps = Counter((members[0], truth[mention]) for mention, members in cluster.items())
        closed = sum(comb(size, 2) for size in Counter(members[0] for members in cluster.values()).values())
        best_pairs = max(best_pairs, 2 * correct / (accepted + true_pairs))
        best_closure = max(best_closure, 2 * sum(comb(size, 2) for size in overlaps.values()) / (closed + true_pairs))
    return best_pairs, best_closure
