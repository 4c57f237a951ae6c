"""`stream-er restore`: a state folder from a backup, which stays as it is."""

import argparse
from pathlib import Path

from stream_er.embedded.progress import counted, say
from stream_er.store.backups import copy_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("backup", type=Path, metavar="BACKUP", help="a folder written by stream-er backup")
    parser.add_argument("--state", type=Path, required=True, metavar="DIR", help="a new or empty folder")


def run(args: argparse.Namespace) -> int:
    counters = copy_rows(args.backup, args.state)
    say(f"Restored {counted(counters.mentions, 'mention')}, up to seq {counters.last_seq}, to {args.state}.")
    return 0
