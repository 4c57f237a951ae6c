"""The first stage: reads the operations in order, and reduces them to their net effect."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from stream_er.engine.judgements import Judgements
from stream_er.engine.validation import checked
from stream_er.errors import ContradictionError, InputError
from stream_er.formats.messages.captured import PLAIN, REFERENCES, Capture, capture_of, version_after
from stream_er.formats.values import cell_text
from stream_er.model import (
    CannotLink,
    Delete,
    Edge,
    Forget,
    Improve,
    Mention,
    MentionId,
    MustLink,
    Nested,
    Operation,
)
from stream_er.store.tables.mentions import CHILDREN, MENTIONS, NUMBERS, VERSIONS
from stream_er.store.transaction import Transaction

_INCOMPLETE = (
    "%d rows lack large values that the database left out as unchanged, and that are not stored under their ids. "
    "Set REPLICA IDENTITY FULL on the table, and take a snapshot of it."
)
_log = logging.getLogger(__name__)


class Refusal(NamedTuple):
    """An operation that was left out, by its place in the batch."""

    position: int
    error: InputError


class Intake:
    """Judgements and versions go straight to the transaction; the rest waits here for `engine.update`."""

    def __init__(self, tx: Transaction, counts: Counter[str]) -> None:
        self._tx = tx
        self._counts = counts
        self.judgements = Judgements(tx)
        self.mentions: dict[MentionId, Mention | None] = {}
        """The last word on each id whose record differs from the stored one, or may."""
        self.erased: set[MentionId] = set()
        """Deleted at some point of the batch, though perhaps added again."""
        self.edges: dict[MentionId, dict[MentionId, float]] = defaultdict(dict)
        """The user's own weights, under both ends."""
        self.judged: list[tuple[MentionId, MentionId]] = []
        self.retries: dict[MentionId, int] = {}
        self._incomplete: list[MentionId] = []

    def read(self, operations: Iterable[Operation]) -> list[Refusal]:
        accepted, refusals = [], []
        for position, operation in enumerate(operations):
            try:
                accepted.append((position, checked(operation), capture_of(operation)))
            except InputError as error:
                refusals.append(Refusal(position, error))
        numbers = self._tx[NUMBERS].get_many([op.id for _, op, _ in accepted if isinstance(op, Mention | Delete)])
        self._tx[MENTIONS].get_many([number for number in numbers if number])
        for position, operation, capture in accepted:
            try:
                self._take(operation, capture)
            except InputError as error:
                refusals.append(Refusal(position, error))
        if self._incomplete:
            _log.warning(_INCOMPLETE, len(self._incomplete), extra={"contents": ", ".join(self._incomplete[:5])})
        return sorted(refusals, key=lambda refusal: refusal.position)

    def stored(self, mention: MentionId) -> Mention | None:
        number = self._tx[NUMBERS].get(mention)
        return self._tx[MENTIONS][number] if number else None

    def _current(self, mention: MentionId) -> Mention | None:
        return self.mentions[mention] if mention in self.mentions else self.stored(mention)

    def _take(self, operation: Operation, capture: Capture) -> None:
        match operation:
            case Mention() | Delete() if not self._in_time(operation, capture):
                self._counts["stale"] += 1
            case Nested(parent) if not self._in_time(parent, capture):
                self._counts["stale"] += 1
            case Mention():
                self._put(self._completed(operation, capture))
            case Delete(mention):
                for former in self._former_selves(capture):
                    self._delete(former.id)
                self._delete(mention)
            case Nested(parent, members):
                self._put_nested(self._completed(parent, capture), members)
            case Edge(left, right, weight):
                for end, other in ((left, right), (right, left)):
                    if self._current(end) is None:
                        self.mentions[end] = Mention(end)
                    self.edges[end][other] = weight
                self._counts["edge"] += 1
            case MustLink(left, right) | CannotLink(left, right):
                same = isinstance(operation, MustLink)
                self.judgements.judge(left, right, same)
                self.judged.append((left, right))
                self._counts["must_link" if same else "cannot_link"] += 1
            case Forget(left, right):
                self.judgements.forget(left, right)
                self.judged.append((left, right))
                self._counts["forget"] += 1
            case Improve(mention, work):
                self.retries[mention] = work
                self._counts["improve"] += 1

    def _in_time(self, operation: Mention | Delete, capture: Capture) -> bool:
        """Whether no later version has been seen; if so, this one is noted."""
        if operation.version is None:
            return True
        latest, exists = self._tx[VERSIONS].get(operation.id), self._current(operation.id) is not None
        in_time, version = version_after(latest, operation.version, capture.occasion, exists)
        if version is not None and version != latest:
            self._tx[VERSIONS].put(operation.id, version)
        return in_time

    def _completed(self, mention: Mention, capture: Capture) -> Mention:
        """A captured row with its unchanged values. It takes over from the mention that it was under a former id."""
        if capture is PLAIN:
            return mention
        before = self._current(mention.id)
        for former in self._former_selves(capture):
            self._succeed(former.id, mention.id)
            before = before or former
        if not capture.unchanged:
            return mention
        if before is None:
            self._incomplete.append(mention.id)
            return mention
        parts = tuple(name for name in capture.unchanged if name.endswith("."))
        kept = {
            name: value for name, value in before.fields.items() if name in capture.unchanged or name.startswith(parts)
        }
        refs = tuple(dict.fromkeys((*before.refs, *mention.refs))) if REFERENCES in capture.unchanged else mention.refs
        return replace(mention, fields=mention.fields | kept, refs=refs)

    def _former_selves(self, capture: Capture) -> list[Mention]:
        """Rows that shared a former id overwrote each other, so the one that is stored may be another."""
        return [
            stored
            for former, marks in capture.formerly.items()
            if (stored := self._current(former))
            and all(cell_text(stored.fields.get(name)) == cell_text(value) for name, value in marks.items())
        ]

    def _succeed(self, former: MentionId, heir: MentionId) -> None:
        judgements = self.judgements.of(former)
        self._delete(former)
        for other, same in judgements.items():
            if other != heir:
                with suppress(ContradictionError):  # what has been said of the new id is the later word
                    self.judgements.judge(heir, other, same)
                    self.judged.append((heir, other))

    def _put(self, mention: Mention) -> None:
        if mention.version is not None:
            mention = replace(mention, version=None)
        current = self._current(mention.id)
        if current == mention:
            self._counts["unchanged"] += 1
        else:
            self._counts["add" if current is None else "replace"] += 1
            self.mentions[mention.id] = mention

    def _put_nested(self, parent: Mention, members: tuple[Mention, ...]) -> None:
        ids = tuple(member.id for member in members)
        for dropped in self._replace_children(parent.id, ids):
            self._delete(dropped)
        for mention in (parent, *members):
            self._put(mention)

    def _delete(self, mention: MentionId) -> None:
        doomed = [mention]
        for mention in doomed:
            self._counts["unchanged" if self._current(mention) is None else "delete"] += 1
            self.mentions[mention] = None
            self.erased.add(mention)
            for other in self.edges.pop(mention, ()):
                del self.edges[other][mention]
            for other in self.judgements.of(mention):
                self.judgements.forget(mention, other)
            doomed += self._replace_children(mention, ())

    def _replace_children(self, parent: MentionId, children: tuple[MentionId, ...]) -> list[MentionId]:
        """Returns the former children that no other parent has taken over."""
        former = self._tx[CHILDREN].get(parent) or ()
        if former != children:
            self._tx[CHILDREN].put_many([(parent, children or None)])
        dropped = [self._current(child) for child in former if child not in children]
        return [child.id for child in dropped if child and parent in child.refs]
