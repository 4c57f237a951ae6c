"""Trains a candidate on a snapshot of a state, and holds it against the model in use.

It runs as `python -m stream_er.live.candidate STATE`, so that it shares no lock and no fate with the stream.
"""

import os
import sys
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from stream_er.formats.column_names import fold
from stream_er.learning.excerpt import excerpt, trained_models
from stream_er.learning.quality.trial import Trial, try_out
from stream_er.learning.quality.verdict import VERDICTS
from stream_er.learning.questions.lesson import Judged, Lesson, live_judgements
from stream_er.learning.trainer import train, with_fields
from stream_er.live.field_statistics import aligner_for_training, all_compared_columns
from stream_er.matching.schema import in_full
from stream_er.model import Mention
from stream_er.resolver import Resolver
from stream_er.settings import Settings
from stream_er.view import View

SAMPLE = 60_000
_LATEST = 45_000
_TRIED = 4_000
_MORE = 1.2
"""A sample must be so many times the last to know more."""
_LESS_STABLE = 0.1
_NICENESS = 15


class Request(Struct, frozen=True):
    columns: tuple[str, ...] = ()
    """To be compared too."""
    afresh: bool = True
    """False where only the judgements have changed."""


class Candidate(Struct, frozen=True):
    """`settings` are empty unless it is better."""

    reason: str
    settings: bytes = b""
    changed_share: float | None = None


def find_candidate(view: View, request: Request) -> Candidate:
    current, sample = view.settings, _sample(view)
    models = trained_models(current.config, current.model, {mention.type for mention in sample})
    # Labels that the user gave to train are not in the state, so what they taught would be lost.
    has_labels = any(own.untaught().is_supervised for own in models.values())
    settings, gain = current, None
    if not models or request.columns or (request.afresh and not has_labels):
        settings = _trained(view, sample, request.columns)
        if settings.model is None:
            return Candidate("the mentions have no column to compare")
        seen, added = sum(own.vocabulary.mentions for own in models.values()), _added_columns(current, settings)
        if not models:
            gain = f"trained on {len(sample):,} mentions"
        elif added:
            gain = f"it also compares {', '.join(added)}"
        elif len(sample) >= _MORE * seen:
            gain = f"trained on {len(sample):,} mentions, not {seen:,}"
    if judgements := live_judgements(view):
        settings = Settings(*Lesson(view, settings, judgements).settings(view, judgements))
    if not settings.differences(current):
        return Candidate("nothing new was learnt")
    return _judged(view, settings, gain, judgements)


def _judged(view: View, settings: Settings, gain: str | None, judgements: Judged) -> Candidate:
    """One that knows more must be no worse. Any other must be better, or noise alone would keep the model moving."""
    mentions = view.mentions_numbered(excerpt(view, _TRIED).tolist())
    old, new = (try_out(mentions, each) for each in (view.settings, settings))
    fewer_errors = _errors(view, judgements) - _errors(view, judgements, settings)
    better_by = VERDICTS.index(old.quality.verdict) - VERDICTS.index(new.quality.verdict)
    verdicts = f"its verdict is {new.quality.verdict}, against {old.quality.verdict}"
    if fewer_errors < -1:
        return Candidate(f"it contradicts {-fewer_errors} more judgements")
    if fewer_errors > 1:
        gain = f"it agrees with {fewer_errors} more judgements"
    elif better_by < 0 and (new.quality.verdict == "poor" or _stability(new) < _stability(old) - _LESS_STABLE):
        return Candidate(verdicts)
    elif gain is None and (better_by <= 0 or _stability(new) < _stability(old) + _LESS_STABLE):
        return Candidate("it is no better")
    return Candidate(
        gain or verdicts, settings.to_bytes(), round(len(old.entities - new.entities) / len(old.entities), 4)
    )


def _sample(view: View) -> list[Mention]:
    """The latest mentions, as they show what is new, with the older members of their entities."""
    counters = view.counters
    if counters.mentions <= SAMPLE:
        return [mention for mention in view.mentions() if mention.fields]
    latest = dict(view.homes(counters.last_mention - _LATEST * counters.last_mention // counters.mentions, SAMPLE))
    groups = view.members_of_each(list(dict.fromkeys(reversed(latest.values()))))
    older = (member for members in groups for member in members[:10] if member not in latest)
    numbers = sorted([*latest, *islice(older, SAMPLE - len(latest))])
    return [mention for mention in view.mentions_numbered(numbers) if mention.fields]


def _trained(view: View, sample: Sequence[Mention], columns: Sequence[str]) -> Settings:
    config, aligned = view.settings.config, aligner_for_training(view.settings)
    held = {fold(column) for mention in sample for column in aligned(mention.fields)}
    if view.model_history().own_fields:
        config = replace(config, matching=replace(config.matching, fields={}))
    elif config.matching.fields:
        given = in_full(config.matching.fields)
        kept = {
            name: f for name, f in config.matching.fields.items() if held.issuperset(map(fold, given[name].columns))
        }
        config = replace(config, matching=replace(config.matching, fields=kept))
        config = with_fields(sample, config, [column for column in columns if fold(column) in held])
    trained = train(sample, config)
    return Settings(replace(view.settings.config, matching=trained.config.matching), trained.model)


def _added_columns(current: Settings, candidate: Settings) -> list[str]:
    return sorted(set(all_compared_columns(candidate)) - set(all_compared_columns(current)))


def _errors(view: View, judgements: Judged, settings: Settings | None = None) -> int:
    pairs = [(view.mention(one), view.mention(other), same) for (one, other), same in judgements.items()]
    comparable = [(left, right, same) for left, right, same in pairs if left.fields and right.fields]
    return sum(
        (view.score(left, right, settings).weight > 0) != same
        for left, right, same in comparable
        if left.type == right.type
    )


def _stability(trial: Trial) -> float:
    return next((check.value or 0.0 for check in trial.quality.checks if check.name == "stability"), 0.0)


def main() -> None:
    os.nice(_NICENESS)
    request = msgspec.json.decode(sys.stdin.buffer.read(), type=Request)
    # The user's own functions may print.
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    with Resolver(Path(sys.argv[1]), read_only=True, memory_mb=256) as resolver:
        answer.write(msgspec.msgpack.encode(find_candidate(resolver.view(), request)))
    answer.flush()


if __name__ == "__main__":
    main()
