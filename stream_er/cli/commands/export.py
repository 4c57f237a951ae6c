"""`stream-er export`: the entities of a state, in one of several shapes."""

import argparse
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

import msgspec

from stream_er.cli.flags.output_files import add_table_arguments, check_outputs, write_and_tell
from stream_er.cli.flags.states import add_state_argument, open_to_read
from stream_er.embedded.output_tables import entities_of, golden_table, stored_records
from stream_er.embedded.progress import counted, progress_bar, say
from stream_er.formats.output.safe_csv import open_output, write_clusters
from stream_er.store.database import shard_folders
from stream_er.view import View

_FORMAT_OF_SUFFIX = {".jsonl": "jsonl", ".graphml": "graphml", ".nt": "ntriples"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_state_argument(parser)
    parser.add_argument("--output", default="-", metavar="FILE", help="default: standard output")
    parser.add_argument(
        "--format",
        choices=("clusters", "records", "golden", "jsonl", "graphml", "ntriples"),
        help="clusters: id,entity; records: each mention's fields and entity; golden: a row for each entity (both "
        "as .csv, .xlsx, .parquet or .jsonl); jsonl: entities with members and golden record; "
        "graphml: entities and their links; ntriples: owl:sameAs (default: by the suffix, or clusters)",
    )
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> int:
    is_table = args.format in ("records", "golden")
    check_outputs([], [args.output] * (not is_table), [args.output] * is_table)
    shape = args.format or _FORMAT_OF_SUFFIX.get(Path(args.output.removesuffix(".gz")).suffix.lower(), "clusters")
    is_graph = shape in ("graphml", "ntriples")
    states = ([] if is_graph else shard_folders(args.state)) or [args.state]
    with ExitStack() as stack:
        views = [stack.enter_context(open_to_read(state)).view() for state in states]
        if is_graph:
            from stream_er.relational.graph_export import write_graphml, write_same_as

            (write_graphml if shape == "graphml" else write_same_as)(views[0], args.output)
        elif shape == "records":
            write_and_tell(args.output, stored_records(views), args.verbatim)
        elif shape == "golden":
            write_and_tell(args.output, golden_table(views, args.provenance, as_exported=True), args.verbatim)
        else:
            (_write_clusters if shape == "clusters" else _write_entities)(views, args.output)
    mentions, entities = sum(view.counters.mentions for view in views), sum(view.counters.entities for view in views)
    say(f"Exported {counted(mentions, 'mention')} in {counted(entities, 'entity', 'entities')}.")
    return 0


def _write_clusters(views: list[View], path: str) -> None:
    bars = (progress_bar("exporting", "mentions", view.counters.mentions, view.assignments()) for view in views)
    write_clusters(path, chain.from_iterable(bars))


def _write_entities(views: list[View], path: str) -> None:
    with open_output(path) as file:
        for entity in chain.from_iterable(map(entities_of, views)):
            row = {"entity": entity.id, "members": entity.members, "record": entity.record}
            file.write(msgspec.json.encode(row).decode() + "\n")
