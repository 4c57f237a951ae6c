"""Finding the rows that are valid, but that likely do something else to a stored mention than was meant."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from stream_er.formats.values import cell_text
from stream_er.model import Delete, Mention, MentionId, Operation
from stream_er.view import View

Doubt = Literal["unlike", "partial", "unknown"]


class IdCheck:
    def __init__(self) -> None:
        self.found: dict[Doubt, list[MentionId]] = defaultdict(list)
        self.checked = 0

    def see(self, operations: Sequence[Operation], before: View) -> None:
        latest: dict[MentionId, Mention | None] = {}
        for operation in operations:
            if not isinstance(operation, Mention | Delete):
                continue
            self.checked += 1
            key = operation.id
            old = latest[key] if key in latest else before.mention(key) if before.has_mention(key) else None
            if old and old.version is not None and operation.version is not None and operation.version < old.version:
                continue
            if doubt := _doubt(old, operation):
                self.found[doubt].append(key)
            latest[key] = operation if isinstance(operation, Mention) else None


def _doubt(old: Mention | None, new: Mention | Delete) -> Doubt | None:
    if isinstance(new, Delete):
        return None if old else "unknown"
    if old is None:
        return None
    if new.fields.keys() < old.fields.keys() and 2 * len(new.fields) <= len(old.fields):
        return "partial"
    before, after = (set(map(cell_text, mention.fields.values())) for mention in (old, new))
    return "unlike" if min(len(before), len(after)) > 1 and before.isdisjoint(after) else None
