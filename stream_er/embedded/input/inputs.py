"""A run's inputs, be they files or frames: their names, their rows, and a look at the first of those."""

import glob
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from stream_er.config.input import InputConfig, SourceConfig
from stream_er.embedded.input.feeds import FileRow, Reader, read_files
from stream_er.formats.files.detection import unpacked_name
from stream_er.formats.files.file_rows import Row, read_rows, source_of
from stream_er.model import Mention, Nested


@dataclass(frozen=True)
class Inputs:
    names: Sequence[str]
    reader: Reader = read_rows
    is_live: bool = False
    """Whether they can be read only once."""
    are_pairs: bool = False
    are_files: bool = True
    size: int | None = None
    """How many rows they have, if that is known."""

    def rows(self, config: InputConfig, limit: int | None = None) -> Iterator[FileRow]:
        """`limit` is for each input."""
        return read_files(self.names, config, lambda name, own: islice(self.reader(name, own), limit))

    def heads(self, config: InputConfig, limit: int) -> dict[str, list[Mention]]:
        rows: dict[str, list[Row]] = {name: [] for name in self.names}
        for name, row in self.rows(config, limit):
            rows[name].append(row)
        return {name: mentions_in(own) for name, own in rows.items()}

    def source_name(self, name: str, config: InputConfig) -> str:
        source = source_of(Path(name), config)
        return (source and source.name) or self.short_name(name)

    def short_name(self, name: str) -> str:
        """A file's name without its suffix, unless another's would be the same."""
        stems = [unpacked_name(Path(other)).stem for other in dict.fromkeys(self.names)]
        stem = unpacked_name(Path(name)).stem
        return stem if self.are_files and stems.count(stem) == 1 else self._ending(name)

    def with_source(self, config: InputConfig, name: str, /, **keys: Any) -> InputConfig:
        """With an entry of `[[input.sources]]` for this input alone, which has these keys."""
        pattern = glob.escape(self._ending(name))
        usual = next((s for s in config.sources if s.file and Path(name).absolute().match(s.file)), None)
        own = replace(usual or SourceConfig(file=pattern), file=pattern, topic=None, **keys)
        if own == usual:
            return config
        return replace(config, sources=(own, *(s for s in config.sources if s.topic or s.file != pattern)))

    def _ending(self, name: str) -> str:
        """As much of its path as tells it from the others."""
        if not self.are_files:
            return name
        own, *others = (Path(each).absolute().parts for each in dict.fromkeys((name, *self.names)))
        length = next((n for n in range(1, len(own)) if all(other[-n:] != own[-n:] for other in others)), 1)
        return "/".join(own[-length:])


def mentions_in(rows: Iterable[Row]) -> list[Mention]:
    """The last version of each, since a correction would look like a duplicate."""
    latest: dict[str, Mention] = {}
    for row in rows:
        if isinstance(row.operation, Mention):
            latest[row.operation.id] = row.operation
        elif isinstance(row.operation, Nested):
            latest.update({mention.id: mention for mention in (row.operation.parent, *row.operation.members)})
    return list(latest.values())
