"""`stream-er dead-letters`: lists the refused messages, or sends them again."""

import argparse
import sys
from collections.abc import Iterable
from contextlib import closing

import msgspec

from stream_er.cli.flags.brokers import add_broker_arguments, add_config_argument, kafka_config
from stream_er.cli.narration import printable
from stream_er.embedded.progress import counted, say
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.errors import BrokerError
from stream_er.kafka.input.dead_letters import DeadLetter, read_letters
from stream_er.kafka.input.sender import Sender
from stream_er.kafka.topics import topic_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_arguments(parser, required=True)
    add_config_argument(parser, "for its [kafka] table")
    flag = parser.add_argument
    flag("--json", action="store_true", help="print whole letters as JSON Lines")
    flag("--cause", metavar="WORD", help="only the letters with this cause")
    flag("--resend", action="store_true", help="send them to their topics again; without --cause, only once")
    flag("--all", action="store_true", help="include the letters that have been sent again")


def run(args: argparse.Namespace) -> int:
    config = kafka_config(args).kafka
    topic = group = topic_name(config, "dead-letters")
    with Cluster(Connection(args.brokers, config)) as cluster:
        if not (partitions := cluster.partitions([topic])):
            raise BrokerError(f"{args.brokers} has no topic {topic}: no worker has run there. Check --app.")
        starts, ends = cluster.starts(partitions), cluster.ends(partitions, committed=True)
        resent = {} if args.all else cluster.group_offsets(group)
        spans = {p: range(max(starts[p], resent.get(p, 0)), ends[p]) for p in partitions}
        letters = (letter for letter in read_letters(cluster, spans) if args.cause in (None, letter.cause))
        if not args.resend:
            _list(letters, args.json)
            return 0
        _resend(cluster, letters)
        if args.cause is None:
            cluster.set_group_offsets(group, ends)
    return 0


def _list(letters: Iterable[DeadLetter], as_json: bool) -> None:
    count = 0
    for letter in letters:
        count += 1
        position = f"{letter.topic}[{letter.partition}]@{letter.offset}"
        line = printable(f"{letter.time}  {position}  {letter.cause}: {letter.error}")
        sys.stdout.buffer.write((msgspec.json.encode(letter) if as_json else line.encode()) + b"\n")
    sys.stdout.flush()
    say(f"{counted(count, 'dead letter')}.")


def _resend(cluster: Cluster, letters: Iterable[DeadLetter]) -> None:
    sent = skipped = 0
    with closing(Sender(cluster)) as sender:
        for letter in letters:
            key, value = letter.original
            if letter.truncated or key is value is None:
                skipped += 1
            else:
                # A decoded message is in our own format, which the other readers of a source's topic do not expect.
                topic, headers = None if letter.decoded else letter.topic, list(letter.headers_base64.items())
                sender.send(key, value, decoded=letter.decoded, topic=topic, headers=headers)
                sent += 1
        sender.flush()
    say(f"Sent {counted(sent, 'message')} again.")
    if skipped:
        say(f"Left out {counted(skipped, 'letter')} that held no whole message.")
