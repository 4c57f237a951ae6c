"""What `stream_er.resolve` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from stream_er.config import Config
from stream_er.embedded.progress import counted
from stream_er.learning.quality.verdict import Quality
from stream_er.matching.trained_model import Model
from stream_er.reporting.document import notebook_part
from stream_er.reporting.overview import Overview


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
    overview: Overview
    """What `stream-er report` shows. A notebook displays it."""

    @property
    def quality(self) -> Quality:
        """The verdict, good, unsure or poor, with its reasons."""
        return self.overview.quality

    @property
    def mentions(self) -> int:
        return sum(size * count for size, count in self.sizes.items())

    @property
    def entities(self) -> int:
        return sum(self.sizes.values())

    def __repr__(self) -> str:
        return f"<stream_er.Result: {self._counts()}; quality {self.quality.verdict}. See .records and .golden>"

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p>{escape(note)}</p>" for note in self.notes if note.startswith("warning:"))
        heading = f"<p><b>{self._counts()}.</b> See <code>.records</code> and <code>.golden</code>.</p>"
        return f"<div>{heading}{warnings}{notebook_part(self.overview)}</div>"

    def _counts(self) -> str:
        rejected = f", and {counted(self.rejected, 'bad row')}" if self.rejected else ""
        return f"{counted(self.mentions, 'mention')} in {counted(self.entities, 'entity', 'entities')}{rejected}"
