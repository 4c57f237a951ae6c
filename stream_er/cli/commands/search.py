"""`stream-er search`: the entities that match a record, which is not stored."""

import argparse
from collections.abc import Sequence

import msgspec

from stream_er.cli.flags.numbers import positive_int
from stream_er.cli.flags.states import add_state_argument, open_to_read
from stream_er.cli.narration import listed, printable
from stream_er.config.input import InputConfig
from stream_er.embedded.checks.column_check import compared_columns
from stream_er.embedded.progress import say
from stream_er.errors import InputError
from stream_er.explaining.search import query_mention
from stream_er.formats.column_names import find_column, fold, reserved_columns
from stream_er.model import Mention
from stream_er.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", nargs="+", metavar="FIELD=VALUE", help="the record's fields, or one JSON object")
    add_state_argument(parser)
    parser.add_argument("--limit", type=positive_int, default=10, metavar="K", help="default: 10")
    parser.add_argument(
        "--with",
        dest="context",
        action="append",
        default=[],
        metavar="FIELD=VALUE",
        help="a record that occurs with it, such as a co-author, as one field or as JSON; may be repeated",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    with open_to_read(args.state) as resolver:
        config = resolver.config.input
        context = [_mention([text], config) for text in args.context]
        mention = _mention(args.record, config)
        if config.columns and mention.fields and mention.fields.keys().isdisjoint(config.columns):
            find_column(next(iter(mention.fields)), config.columns)  # raises, with the nearest of those compared
        _warn_of_ignored(mention, resolver.settings)
        found = resolver.search(mention, args.limit, context)
    if args.json:
        print(msgspec.json.format(msgspec.json.encode(found)).decode())
        return 0
    for entity in found:
        verdict = "match" if (entity.gain or 0) > 0 else "near"
        print(f"{entity.entity}  {verdict}  {entity.weight:+.2f}  [{listed(entity.members)}]")
        print(f"    {printable(msgspec.json.encode(entity.record).decode())}")
    if not found:
        say("No entity is like this record.")
    return 0


def _warn_of_ignored(mention: Mention, settings: Settings) -> None:
    compared = compared_columns(settings, mention.type)
    used = {*map(fold, compared), *reserved_columns(settings.config)}
    if compared and (ignored := [name for name in mention.fields if fold(name) not in used]):
        say(f"warning: the search ignores {listed(ignored)}. The compared fields are {printable(', '.join(compared))}.")


def _mention(words: Sequence[str], config: InputConfig) -> Mention:
    if len(words) == 1 and words[0].lstrip().startswith("{"):
        try:
            return query_mention(msgspec.json.decode(words[0]), config)
        except (ValueError, RecursionError) as error:
            raise InputError(f"the record is not JSON: {error}.") from error
    if odd := [word for word in words if "=" not in word]:
        raise InputError(f'"{odd[0]}" names no field. Write the record as name="Ada Lovelace" city=London, or as JSON.')
    return query_mention(dict(word.split("=", 1) for word in words), config)
