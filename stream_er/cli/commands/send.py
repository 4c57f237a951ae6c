"""`stream-er send`: sends files to the input topic."""

import argparse
import time
from collections.abc import Iterator
from contextlib import closing

from stream_er.cli.flags.brokers import add_broker_arguments, add_config_argument, kafka_config, positive
from stream_er.cli.flags.input_files import add_input_arguments, input_config
from stream_er.cli.narration import printable
from stream_er.embedded.progress import counted, progress_bar, say
from stream_er.errors import InputError
from stream_er.formats.output.rejects import Rejects
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.input.file_messages import Outgoing, file_messages
from stream_er.kafka.input.sender import Sender


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a table, or JSON Lines of messages; - for stdin")
    add_broker_arguments(parser, required=True)
    add_config_argument(parser, "read the files by its [input] table, and connect by its [kafka] table")
    parser.add_argument("--rate", type=positive, metavar="N", help="at most this many messages a second")
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    config = kafka_config(args)
    reading, sent, doubtful = input_config(args, config.input), 0, 0
    with (
        Cluster(Connection(args.brokers, config.kafka)) as cluster,
        closing(Sender(cluster)) as sender,
        Rejects(args.rejects) as rejects,
    ):
        try:
            for file in args.files:
                messages = _paced(file_messages(file, reading, configured=bool(args.config)), args.rate)
                for row, key, value, decoded in progress_bar("sending", "messages", items=messages):
                    try:
                        if isinstance(value, InputError):
                            raise value
                        sender.send(key, value, decoded=decoded)
                    except InputError as error:
                        rejects.add(file, row, error)
                    else:
                        sent += 1
                        doubtful += isinstance(row.operation, InputError)
        except (InputError, OSError):
            sender.flush()
            if sent:
                say(f"Sent {counted(sent, 'message')} before this error.")
            raise
        sender.flush()
    say(f"Sent {counted(sent, 'message')} to {sender.topic.name}.")
    if doubtful:
        say(f"{doubtful:,} of them may become dead letters; see stream-er dead-letters.")
    if rejects.count:
        where = f"They are in {args.rejects}." if args.rejects else "--rejects FILE lists them all."
        say(f"Left out {counted(rejects.count, 'bad row')}. The first: {printable(str(rejects.first))}\n{where}")
    return 1 if rejects.count and not sent else 0


def _paced(messages: Iterator[Outgoing], rate: float | None) -> Iterator[Outgoing]:
    started = time.monotonic()
    for count, message in enumerate(messages):
        if rate:
            time.sleep(max(0, started + count / rate - time.monotonic()))
        yield message
