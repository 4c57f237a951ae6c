"""`stream-er explain`: why two mentions are together or apart, or how one's entity came to be."""

import argparse

import msgspec

from stream_er.cli.flags.states import add_state_argument, open_to_read
from stream_er.cli.narration import printable
from stream_er.explaining.explanation_text import entity_lines, pair_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("left", metavar="A", help="a mention's id; on its own, an entity's will do")
    parser.add_argument("right", metavar="B", nargs="?", help="another mention's id")
    add_state_argument(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    explanation: object
    with open_to_read(args.state) as resolver:
        if args.right is None:
            explanation = entity = resolver.explain_entity(args.left)
            lines = entity_lines(entity)
        else:
            explanation = pair = resolver.explain(args.left, args.right)
            lines = pair_lines(pair)
    print(
        msgspec.json.format(msgspec.json.encode(explanation)).decode()
        if args.json
        else "\n".join(map(printable, lines))
    )
    return 0
