"""`stream-er export`: the entities of a state, in one of several shapes."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

import msgspec

from stream_er.cli.outputs import check_outputs
from stream_er.cli.progress import counted, progress_bar, say
from stream_er.cli.states import add_state_argument, open_to_read
from stream_er.formats.clusters import open_output, write_clusters, write_csv
from stream_er.model import Entity
from stream_er.store.database import shard_folders
from stream_er.view import View

_FORMAT_OF_SUFFIX = {".jsonl": "jsonl", ".graphml": "graphml", ".nt": "ntriples"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_state_argument(parser)
    parser.add_argument("--output", default="-", metavar="FILE", help="default: standard output")
    parser.add_argument(
        "--format",
        choices=("clusters", "golden", "jsonl", "graphml", "ntriples"),
        help="clusters: id,entity; golden: a CSV row for each entity; jsonl: entities with members and golden record; "
        "graphml: entities and their links; ntriples: owl:sameAs (default: by the suffix, or clusters)",
    )


def run(args: argparse.Namespace) -> int:
    check_outputs([], [args.output])
    shape = args.format or _FORMAT_OF_SUFFIX.get(Path(args.output.removesuffix(".gz")).suffix.lower(), "clusters")
    is_graph = shape in ("graphml", "ntriples")
    states = ([] if is_graph else shard_folders(args.state)) or [args.state]
    with ExitStack() as stack:
        views = [stack.enter_context(open_to_read(state)).view() for state in states]
        if is_graph:
            from stream_er.relational.export import write_graphml, write_same_as

            (write_graphml if shape == "graphml" else write_same_as)(views[0], args.output)
        else:
            {"clusters": _write_clusters, "golden": _write_golden, "jsonl": _write_entities}[shape](views, args.output)
    mentions, entities = sum(view.counters.mentions for view in views), sum(view.counters.entities for view in views)
    say(f"Exported {counted(mentions, 'mention')} in {counted(entities, 'entity', 'entities')}.")
    return 0


def _write_clusters(views: list[View], path: str) -> None:
    bars = (progress_bar("exporting", "mentions", view.counters.mentions, view.assignments()) for view in views)
    write_clusters(path, chain.from_iterable(bars))


def _write_golden(views: list[View], path: str) -> None:
    names = list(dict.fromkeys(name for entity in _entities(views, "reading fields") for name in entity.record))
    rows = ([entity.id, len(entity.members), *map(entity.record.get, names)] for entity in _entities(views))
    write_csv(path, ["_entity", "_mentions", *names], rows)


def _write_entities(views: list[View], path: str) -> None:
    with open_output(path) as file:
        for entity in _entities(views):
            row = {"entity": entity.id, "members": entity.members, "record": entity.record}
            file.write(msgspec.json.encode(row).decode() + "\n")


def _entities(views: list[View], description: str = "exporting") -> Iterator[Entity]:
    for view in views:
        yield from progress_bar(description, "entities", view.counters.entities, view.entities())
