"""The flags of `resolve` and `init` as the options of a run."""

import argparse
from dataclasses import replace

from stream_er.cli.flags.input_files import column_names, reading_options
from stream_er.embedded.options import Options
from stream_er.formats.files.labels import read_labels


def training_options(args: argparse.Namespace) -> Options:
    return replace(
        reading_options(args),
        align=args.align,
        fields=column_names(args.fields) if args.fields else None,
        labels=read_labels(args.labels) if args.labels else None,
        duplicate_free=args.duplicate_free,
        solver=args.solver,
    )
