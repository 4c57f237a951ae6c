"""`stream-er report`: the overview of a state as one HTML file."""

import argparse

from stream_er.cli.flags.output_files import check_outputs
from stream_er.cli.flags.states import add_state_argument, open_to_read
from stream_er.cli.narration import printable
from stream_er.embedded.kernel_cache import compiling_ahead
from stream_er.embedded.progress import say
from stream_er.errors import InputError, StateError
from stream_er.formats.output.safe_csv import open_output
from stream_er.reporting.document import report
from stream_er.reporting.overview import overview
from stream_er.store.database import shard_folders


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_state_argument(parser)
    parser.add_argument("--output", default="report.html", metavar="FILE", help="default: report.html")
    parser.add_argument("--title", default="Entities", metavar="TEXT")


def run(args: argparse.Namespace) -> int:
    check_outputs([], [args.output])
    state, *others = shard_folders(args.state) or [args.state]
    if others:
        raise InputError(f"{args.state} holds several shards. Name one of them, such as --state {state}")
    with compiling_ahead(say), open_to_read(state) as resolver:
        if resolver.rescoring:
            raise StateError(f"a rescore of {state} was cut short. Run stream-er rescore again.")
        found = overview(resolver.view())
    with open_output(args.output) as file:
        file.write(report(found, args.title))
    say(f"Wrote {printable(args.output)}. Quality: {found.quality.verdict}. The file quotes some records.")
    return 0
