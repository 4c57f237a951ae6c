"""The training flags and the training step that `init`, `train` and `resolve` share."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path

from msgspec.structs import replace

from stream_er.cli.narration import printable
from stream_er.cli.progress import counted, progress_bar, say
from stream_er.config import Config
from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.files import read_rows
from stream_er.formats.labels import read_labels
from stream_er.formats.rejects import Rejects
from stream_er.matching.model import Model
from stream_er.model import Delete, Mention, MentionId, Nested
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.training import Trained, configure

SAMPLE_ROWS = 60_000


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("training").add_argument
    flag("--fields", metavar="A,B", help="compare these columns and no others")
    add_labels_argument(parser)
    flag("--group-by", metavar="COLUMN", help="mentions with the same value here occurred together, and differ")
    flag("--duplicate-free", metavar="COLUMN", help="the column of sources, where none lists an entity twice")


def add_labels_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--labels", type=Path, metavar="FILE", help="id,entity for some ids, or left,right,label")


def train_on_sample(sample: Sequence[Mention], config: Config, args: argparse.Namespace) -> tuple[Config, Model | None]:
    """Prints what was learnt, and the warnings, to standard error."""
    if args.group_by:
        config = replace(config, input=replace(config.input, group_by=args.group_by))
    if args.duplicate_free:
        config = replace(config, matching=replace(config.matching, duplicate_free=args.duplicate_free))
    fields = [name.strip() for name in args.fields.split(",") if name.strip()] if args.fields else None
    has_groups = any(mention.group is not None for mention in sample)
    if config.solver.name in RELATIONAL_SOLVERS or (has_groups and not args.solver):
        return describe_relations(sample, config, fields, has_labels=bool(args.labels)), None
    say(f"Training on {counted(len(sample), 'mention')}.")
    trained = configure(sample, config, fields=fields, labels=read_labels(args.labels) if args.labels else None)
    tell(trained)
    return trained.config, trained.model


def describe_relations(
    sample: Sequence[Mention], config: Config, fields: Sequence[str] | None, has_labels: bool
) -> Config:
    """The relational solvers take the matcher's priors, and no model."""
    from stream_er.relational.setup import configure_relational

    config, notes = configure_relational(sample, config, fields)
    unused = ["labels are not used by the relational solvers. --solver auto trains on them."] * has_labels
    tell(Trained(config, None, notes, unused))
    return config


def tell(trained: Trained) -> None:
    for line in (*trained.notes, *(f"warning: {warning}" for warning in trained.warnings)):
        say(printable(line))


def read_sample(
    files: Sequence[str], config: InputConfig, rejects_path: str | None, labelled: Collection[MentionId]
) -> list[Mention]:
    """The first rows of each file, SAMPLE_ROWS in all, and up to as many labelled mentions from further on."""
    sample: dict[MentionId, Mention] = {}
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
                        sample[mention.id] = mention
                    case Nested(parent, members) if not beyond:
                        sample.update({mention.id: mention for mention in (parent, *members)})
    if rejects.count:
        say(printable(f"warning: {counted(rejects.count, 'bad row')} left out. The first: {rejects.first}"))
    if not sample:
        raise InputError(f"there are no records in {', '.join(files)}. Training needs a sample of them.")
    return list(sample.values())
