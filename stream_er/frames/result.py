"""What `stream_er.resolve` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from stream_er.config import Config
from stream_er.embedded.progress import counted
from stream_er.matching.model import Model

_SIZE_BANDS = ((1, 1), (2, 2), (3, 3), (4, 4), (5, 9), (10, 99), (100, None))


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    records: Any
    """The frame that came in, with the column `entity`. For a dict of frames, a dict of those."""
    golden: Any
    """A frame with one row for each entity."""
    sizes: Mapping[int, int]
    """How many entities there are with each number of mentions."""
    rejected: int
    """How many rows were bad, and so have no entity."""
    notes: list[str]
    """What the run said: how sources were lined up, what was learnt, and its warnings."""
    config: Config
    model: Model | None

    @property
    def mentions(self) -> int:
        return sum(size * count for size, count in self.sizes.items())

    @property
    def entities(self) -> int:
        return sum(self.sizes.values())

    def __repr__(self) -> str:
        return f"<stream_er.Result: {self._counts()}. See .records and .golden>"

    def _repr_html_(self) -> str:
        rows = []
        for least, most in _SIZE_BANDS:
            counts = {size: n for size, n in self.sizes.items() if least <= size <= (most or size)}
            if counts:
                band = f"{min(counts):,}" + (f" to {max(counts):,}" if len(counts) > 1 else "")
                mentions = sum(size * count for size, count in counts.items())
                rows.append(f"<tr><td>{band}</td><td>{sum(counts.values()):,}</td><td>{mentions:,}</td></tr>")
        warnings = "".join(f"<p>{escape(note)}</p>" for note in self.notes if note.startswith("warning:"))
        return (
            f"<div><p><b>{self._counts()}.</b> See <code>.records</code> and <code>.golden</code>.</p>"
            "<table><thead><tr><th>Entity size</th><th>Entities</th><th>Mentions</th></tr></thead>"
            f"<tbody>{''.join(rows)}</tbody></table>{warnings}</div>"
        )

    def _counts(self) -> str:
        rejected = f", and {counted(self.rejected, 'bad row')}" if self.rejected else ""
        return f"{counted(self.mentions, 'mention')} in {counted(self.entities, 'entity', 'entities')}{rejected}"
