"""`stream-er export`: the entities of a state, in one of several shapes."""

import argparse
from pathlib import Path

import msgspec

from stream_er.cli.progress import counted, progress_bar, say
from stream_er.cli.states import add_state_argument, open_to_read
from stream_er.formats.clusters import open_output, write_clusters, write_csv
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
    shape = args.format or _FORMAT_OF_SUFFIX.get(Path(args.output).suffix, "clusters")
    with open_to_read(args.state) as resolver:
        view = resolver.view()
        if shape in ("graphml", "ntriples"):
            from stream_er.relational.export import write_graphml, write_same_as

            (write_graphml if shape == "graphml" else write_same_as)(view, args.output)
        else:
            {"clusters": _write_clusters, "golden": _write_golden, "jsonl": _write_entities}[shape](view, args.output)
    counters = view.counters
    say(f"Exported {counted(counters.mentions, 'mention')} in {counted(counters.entities, 'entity', 'entities')}.")
    return 0


def _write_clusters(view: View, path: str) -> None:
    write_clusters(path, progress_bar("exporting", "mentions", view.counters.mentions, view.assignments()))


def _write_golden(view: View, path: str) -> None:
    entities = progress_bar("reading fields", "entities", view.counters.entities, view.entities())
    names = list(dict.fromkeys(name for entity in entities for name in entity.record))
    entities = progress_bar("exporting", "entities", view.counters.entities, view.entities())
    rows = ([entity.id, len(entity.members), *map(entity.record.get, names)] for entity in entities)
    write_csv(path, ["_entity", "_mentions", *names], rows)


def _write_entities(view: View, path: str) -> None:
    with open_output(path) as file:
        for entity in progress_bar("exporting", "entities", view.counters.entities, view.entities()):
            row = {"entity": entity.id, "members": entity.members, "record": entity.record}
            file.write(msgspec.json.encode(row).decode() + "\n")
