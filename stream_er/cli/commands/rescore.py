"""`stream-er rescore`: moves a live state to a new model or configuration."""

import argparse
import shlex
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from stream_er.cli.flags.brokers import add_broker_arguments, kafka_config
from stream_er.cli.flags.states import add_state_argument, open_to_read, open_to_write
from stream_er.cli.narration import printable
from stream_er.config import Config
from stream_er.config.loader import load_config
from stream_er.embedded.bulk_load import stage_bar
from stream_er.embedded.changes_file import ChangesFile
from stream_er.embedded.checks.warnings import setting_warnings
from stream_er.embedded.options import reading_as_before
from stream_er.embedded.progress import counted, progress_bar, say
from stream_er.embedded.run import Run
from stream_er.engine.pending import Pending
from stream_er.errors import InputError
from stream_er.live.decisions import switch_to
from stream_er.matching.schema import in_full
from stream_er.matching.trained_model import Model
from stream_er.resolver import Resolver
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.store.backups import copy_rows
from stream_er.store.database import holds_state, shard_folders


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_state_argument(parser)
    parser.add_argument(
        "--config", type=Path, metavar="F", help="the new configuration and its model (default: the state's own)"
    )
    parser.add_argument("--dry-run", action="store_true", help="count the changes, and make none")
    parser.add_argument("--changes", metavar="FILE", help="add the changes to this file of JSON Lines")
    add_broker_arguments(parser, required=False)


def run(args: argparse.Namespace) -> int:
    if args.brokers and not args.config:
        raise InputError("--brokers needs --config, the file that the app's workers will run with.")
    if args.config:
        config = load_config(args.config)
    else:
        with open_to_read(args.state) as resolver:
            config = resolver.config
    counts: Counter[str] = Counter()
    if args.brokers:
        from stream_er.kafka.app_rescore import has_workers, rescore_app

        config = kafka_config(args, config)
        if not args.dry_run and has_workers(config, args.brokers):
            return _switch_live(config, args)
        rescore_app(config, args.brokers, args.state, args.dry_run, partial(_rescore_shard, config, counts))
    else:
        with open_to_read(args.state) as resolver:
            config, model = _completed(config, resolver)
        if args.dry_run:
            _rehearse(config, counts, args.state, model)
        else:
            with open_to_write(args.state) as resolver, ChangesFile(args.changes, resolver, adding=True) as file:
                _rescore(config, counts, resolver, Run(resolver, file).commit, model)
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())
    summary = f"{'Would publish' if args.dry_run else 'Published'} {counted(counts.total(), 'change')}"
    (say if args.changes == "-" else print)(summary + (f": {kinds}." if kinds else "."))
    return 0


def _switch_live(config: Config, args: argparse.Namespace) -> int:
    """`--state` may be a running worker's folder, which is only read, or one to be filled from the changelog."""
    from stream_er.kafka.app_rescore import rescore_app
    from stream_er.kafka.plans import opened_board

    def first_shard() -> Path:
        return next(iter(shard_folders(args.state)), args.state)

    if not holds_state(first_shard()):
        rescore_app(config, args.brokers, args.state, True, lambda resolver, publish: None)
    with open_to_read(first_shard()) as resolver:
        if {config.solver.name, resolver.config.solver.name} & set(RELATIONAL_SOLVERS):
            raise InputError(
                "a relational solver cannot change its settings live. Stop the workers, and run this again."
            )
        target, version = Settings.of(*_completed(config, resolver)), resolver.view().model_history().version
    _ = target.matcher  # settings that cannot be used must fail here, and not in the workers' logs
    with opened_board(config, args.brokers) as board:
        version = switch_to(board, version, target.to_bytes(), f"rescored with {args.config.name}", whole=True)
    watch = shlex.join(
        ["stream-er", "model", f"--brokers={args.brokers}", f"--config={args.config}", f"--app={config.kafka.app}"]
    )
    print(f"The workers are switching to model {version}, and go on resolving meanwhile.")
    say(f"To follow it, give a worker's --state to: {printable(watch)}")
    return 0


def _completed(config: Config, resolver: Resolver) -> tuple[Config, Model | None]:
    """With what the file leaves out and the state must not lose."""
    config, model = reading_as_before(config, resolver.config), _kept_model(config, resolver.settings)
    for line in setting_warnings(resolver.view(), config):
        say(printable(line))
    return config, model


def _kept_model(config: Config, stored: Settings) -> Model | None:
    """The state's model, where the file names none and it still fits. It may exist nowhere else."""
    if not stored.model or config.matching.model or config.solver.name in RELATIONAL_SOLVERS:
        return None
    if not config.matching.fields or in_full(config.matching.fields) == in_full(stored.config.matching.fields):
        return stored.model
    say("warning: the file has other fields and no model, so default rules replace the state's model. See train.")
    return None


def _rescore_shard(
    config: Config, counts: Counter[str], resolver: Resolver, publish: Callable[[Pending], None] | None
) -> None:
    config, model = _completed(config, resolver)
    if publish:
        _rescore(config, counts, resolver, publish, model)
    else:
        _rehearse(config, counts, resolver.store.path, model)


def _rehearse(config: Config, counts: Counter[str], state: Path, model: Model | None) -> None:
    with TemporaryDirectory(prefix="stream-er-") as folder:
        copy_rows(state, Path(folder) / "state")
        with Resolver(Path(folder) / "state") as resolver:
            _rescore(config, counts, resolver, Pending.commit, model)


def _rescore(
    config: Config,
    counts: Counter[str],
    resolver: Resolver,
    publish: Callable[[Pending], None],
    model: Model | None,
) -> None:
    def finish(pending: Pending) -> None:
        publish(pending)
        counts.update(change.type for change in pending.changes)

    with progress_bar("rescoring", "mentions", 2 * resolver.counters.mentions) as bar:
        for pending in resolver.rescore(config, model, stage_bar):
            finish(pending)
            bar.update(pending.stats.operations["rescore"])
    while improvements := resolver.improvements():
        with resolver.prepare(improvements) as pending:
            finish(pending)
