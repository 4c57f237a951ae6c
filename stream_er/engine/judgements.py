"""People's judgements, kept free of contradiction."""

from collections.abc import Iterator
from itertools import pairwise

from stream_er.errors import ContradictionError
from stream_er.model import MentionId
from stream_er.store.tables.mentions import JUDGEMENTS
from stream_er.store.transaction import Transaction

_KIND = {True: "must_link", False: "cannot_link"}


class Judgements:
    """They are kept by id, so one may name a mention that has not arrived yet; it takes effect when both have."""

    def __init__(self, tx: Transaction) -> None:
        self._rows = tx[JUDGEMENTS]

    def of(self, mention: MentionId) -> dict[MentionId, bool]:
        return self._rows.get(mention) or {}

    def judge(self, left: MentionId, right: MentionId, same: bool) -> None:
        if self.of(left).get(right) == same:
            return
        if chain := self.chain_against(left, right, same):
            steps = ", ".join(f'{kind}("{a}", "{b}")' for kind, a, b in chain)
            raise ContradictionError(
                f'{_KIND[same]}("{left}", "{right}") contradicts {steps}. Withdraw one of those first, with forget.',
                chain,
            )
        self._rows.put(left, self.of(left) | {right: same})
        self._rows.put(right, self.of(right) | {left: same})

    def forget(self, left: MentionId, right: MentionId) -> None:
        for end, other in ((left, right), (right, left)):
            if other in (held := self.of(end)):
                self._rows.put_many([(end, {key: same for key, same in held.items() if key != other} or None)])

    def must_link_path(self, left: MentionId, right: MentionId) -> list[MentionId] | None:
        reached = self._reach(left)
        return list(_back_to_start(reached, right))[::-1] if right in reached else None

    def chain_against(self, left: MentionId, right: MentionId, same: bool) -> tuple[tuple[str, str, str], ...]:
        """The stored judgements that lead from left to right and imply the opposite; empty if there are none."""
        if not same:
            return self._steps(self.must_link_path(left, right) or [])
        near, far = self._reach(left), self._reach(right)
        for a in near:
            for b, judged_same in self.of(a).items():
                if not judged_same and b in far:
                    return self._steps([*list(_back_to_start(near, a))[::-1], *_back_to_start(far, b)])
        return ()

    def _steps(self, path: list[MentionId]) -> tuple[tuple[str, str, str], ...]:
        return tuple((_KIND[self.of(a)[b]], a, b) for a, b in pairwise(path))

    def _reach(self, start: MentionId) -> dict[MentionId, MentionId | None]:
        """All that must-links join to the start, each with the one before it on a shortest path."""
        reached: dict[MentionId, MentionId | None] = {start: None}
        queue = [start]
        for mention in queue:
            for other, same in self.of(mention).items():
                if same and other not in reached:
                    reached[other] = mention
                    queue.append(other)
        return reached


def _back_to_start(reached: dict[MentionId, MentionId | None], end: MentionId) -> Iterator[MentionId]:
    step: MentionId | None = end
    while step is not None:
        yield step
        step = reached[step]
