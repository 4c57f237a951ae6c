"""`stream-er model`: which model a running app is on; accepts a proposed one, or goes back to the last."""

import argparse
from pathlib import Path

from stream_er.cli.flags.brokers import add_broker_arguments, add_config_argument, kafka_config
from stream_er.cli.flags.states import open_to_read
from stream_er.cli.narration import printable
from stream_er.cli.remote import Remote, add_url_argument
from stream_er.errors import InputError
from stream_er.live import decisions
from stream_er.live.decisions import ModelStatus
from stream_er.store.database import shard_folders


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_url_argument(parser)
    add_broker_arguments(parser, required=False)
    parser.add_argument(
        "--state", type=Path, metavar="DIR", help="with --brokers: a worker's folder, which is only read"
    )
    add_config_argument(parser, "with --brokers, for its [kafka] table")
    flag = parser.add_mutually_exclusive_group().add_argument
    for action, summary in (
        ("accept", "switch to the proposed model"),
        ("reject", "turn the proposed model down"),
        ("rollback", "go back to the previous model"),
    ):
        flag(f"--{action}", action="store_const", dest="action", const=action, help=summary)


def run(args: argparse.Namespace) -> int:
    if args.url:
        remote = Remote(args.url)
        status = remote.call(ModelStatus, "GET", "model")
        if args.action:
            seen = {"version": status.version} if args.action == "rollback" else {}
            status = remote.await_switch(remote.call(ModelStatus, "POST", f"model/{args.action}", seen))
    elif args.brokers and args.state:
        status = _through_kafka(args)
    else:
        raise InputError("name a running worker or server with --url, or an app with --brokers and a worker's --state.")
    for shard in status.shards:
        doing = "is on" if shard.progress == 1 else f"is {shard.progress:.0%} of the way to"
        why = shard.reason or ("the one that it began with" if shard.trained else "default weights, with no training")
        print(f"Shard {shard.shard} {doing} model {shard.version}: {printable(why)}.")
    if any(shard.version != status.version for shard in status.shards):
        print(f"Model {status.version} is decided on, and the workers take it up.")
    if proposal := status.proposal:
        print(
            f"Proposed: model {proposal.version} ({printable(proposal.reason)}), which would change about "
            f"{proposal.changed_share or 0:.1%} of the entities. Add --accept or --reject to this command."
        )
    return 0


def _through_kafka(args: argparse.Namespace) -> ModelStatus:
    from stream_er.kafka.plans import opened_board

    shards, previous = [], None
    for state in shard_folders(args.state) or [args.state]:
        with open_to_read(state) as resolver:
            shards.append(decisions.shard_model(resolver.view()))
            previous = previous or decisions.previous_settings(resolver.view())
    with opened_board(kafka_config(args), args.brokers) as board:
        if args.action == "rollback":
            decisions.check_taken_up(status := decisions.model_status(board, shards), None)
            decisions.go_back(board, status.version, previous)
        elif args.action:
            decisions.answer_proposal(board, args.action == "accept")
        return decisions.model_status(board, shards)
