"""`stream-er watch`: prints the changes that a worker publishes."""

import argparse
import math
import signal
import sys
from contextlib import closing, suppress

from stream_er.cli.flags.brokers import add_broker_arguments, add_config_argument, kafka_config, positive
from stream_er.cli.narration import narrate
from stream_er.formats.messages import encode_change
from stream_er.kafka.subscriber import subscribe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_arguments(parser, required=True)
    add_config_argument(parser, "for its [kafka] table")
    flag = parser.add_argument
    flag("--json", action="store_true", help="print JSON Lines on a terminal too, as into a pipe or a file")
    flag("--new", action="store_true", help="skip the changes that were published before")
    flag("--group", metavar="NAME", help="a consumer group, so that the next run resumes")
    flag("--count", type=positive, default=math.inf, metavar="N", help="end after this many changes")
    flag("--until-idle", type=positive, metavar="SECONDS", help="end when no change has come for this long")


def run(args: argparse.Namespace) -> int:
    for_people = sys.stdout.isatty() and not args.json
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    changes = subscribe(
        args.brokers,
        group=args.group,
        start="latest" if args.new else "earliest",
        idle_timeout=args.until_idle,
        on_gap=lambda gap: print(
            f"warning: shard {gap.shard}: seq {gap.found} where {gap.expected} was due", file=sys.stderr
        ),
        config=kafka_config(args),
    )
    with suppress(KeyboardInterrupt), closing(changes):
        for count, change in enumerate(changes, 1):
            sys.stdout.buffer.write((narrate(change).encode() if for_people else encode_change(change)) + b"\n")
            sys.stdout.buffer.flush()
            if count >= args.count:
                break
    return 0
