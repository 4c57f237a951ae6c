"""The training flags and the training step that `init`, `train` and `resolve` share."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path

from stream_er.cli.narration import printable
from stream_er.config import Config
from stream_er.config.input import InputConfig
from stream_er.embedded.input.feeds import with_spellings
from stream_er.embedded.input.source_mappings import Heads
from stream_er.embedded.preparation import SAMPLE_ROWS as SAMPLE_ROWS
from stream_er.embedded.preparation import lines_of, sample_of, with_relations
from stream_er.embedded.progress import counted, progress_bar, say
from stream_er.errors import InputError
from stream_er.formats.files.file_rows import read_rows
from stream_er.formats.output.rejects import Rejects
from stream_er.model import Delete, Mention, MentionId, Nested
from stream_er.training import Trained


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("training").add_argument
    flag("--fields", metavar="A,B", help="compare these columns and no others")
    add_labels_argument(parser)
    flag("--group-by", metavar="COLUMN", help="mentions with the same value here occurred together, and differ")
    flag("--duplicate-free", metavar="COLUMN", help="the column of sources, where none lists an entity twice")
    flag(
        "--align",
        action=argparse.BooleanOptionalAction,
        help="whether sources with other columns are lined up with each other (default: yes)",
    )


def add_labels_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--labels", type=Path, metavar="FILE", help="id,entity for some ids, or left,right,label")


def describe_relations(
    sample: Sequence[Mention], config: Config, fields: Sequence[str] | None, has_labels: bool
) -> Config:
    tell(trained := with_relations(sample, config, fields, has_labels))
    return trained.config


def tell(trained: Trained) -> None:
    for line in lines_of(trained):
        say_safely(line)


def say_safely(line: str) -> None:
    """For a line that has the user's text in it."""
    say(printable(line))


def read_sample(
    files: Sequence[str], config: InputConfig, rejects_path: str | None, labelled: Collection[MentionId]
) -> list[Mention]:
    return sample_of(read_heads(files, config, rejects_path, labelled))


def read_heads(
    files: Sequence[str], config: InputConfig, rejects_path: str | None, labelled: Collection[MentionId]
) -> Heads:
    """The first rows of each file, SAMPLE_ROWS in all, and up to as many labelled mentions from further on."""
    sample: dict[MentionId, tuple[str, Mention]] = {}
    with Rejects(rejects_path) as rejects:
        for file in files:
            for count, row in enumerate(progress_bar("reading", "rows", items=read_rows(file, config))):
                beyond = count >= SAMPLE_ROWS // len(files)
                if beyond and (not labelled or len(sample) >= 2 * SAMPLE_ROWS):
                    break
                match row.operation:
                    case InputError() as error:
                        rejects.add(file, row, error)
                    case Delete(id=gone):
                        sample.pop(gone, None)
                    case Mention() as mention if not beyond or mention.id in labelled:
                        sample[mention.id] = file, mention
                    case Nested(parent, members) if not beyond:
                        sample.update({mention.id: (file, mention) for mention in (parent, *members)})
            config = with_spellings(config, [mention for _, mention in sample.values()])
    if rejects.count:
        say_safely(f"warning: {counted(rejects.count, 'bad row')} left out. The first: {rejects.first}")
    if not sample:
        raise InputError(f"there are no records in {', '.join(files)}. Training needs a sample of them.")
    return {file: [mention for own, mention in sample.values() if own == file] for file in files}
