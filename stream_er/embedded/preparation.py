"""The settings of a run: the given configuration's, else the state's, else those learnt from the first rows."""

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.input import InputConfig
from stream_er.config.loader import apply_environment
from stream_er.embedded.input.bookmark import Bookmark
from stream_er.embedded.input.feeds import Feed, LiveFeed
from stream_er.embedded.input.id_columns import apart_from_stored, key_hints, with_id_columns
from stream_er.embedded.input.inputs import Inputs, mentions_in
from stream_er.embedded.input.source_mappings import Heads, line_up
from stream_er.embedded.options import Options, for_the_state, reading_as_before, with_options
from stream_er.embedded.progress import counted
from stream_er.matching.trained_model import Model
from stream_er.model import Mention
from stream_er.resolver import Resolver
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.training import Trained, configure
from stream_er.view import View

Say = Callable[[str], None]

SAMPLE_ROWS = 60_000
_ALIGNED_ROWS = 10_000
_FEW_ROWS = 200


class Prepared(NamedTuple):
    feed: Feed
    bookmark: Bookmark
    reading: InputConfig


def prepare(resolver: Resolver, inputs: Inputs, options: Options, say: Say) -> Prepared:
    """Configures the resolver, and opens the inputs after the rows that an earlier run has applied."""
    base = reading_as_before(options.config, resolver.config) if options.config else resolver.config
    config, model = with_options(apply_environment(base, os.environ), options), None
    with_ids = with_id_columns(config.input, inputs, options.id_columns)
    config = replace(config, input=apart_from_stored(with_ids, inputs, resolver.view(), say))
    is_training = not (options.config or inputs.are_pairs or resolver.counters.last_mention)
    heads: Heads = {}
    if inputs.is_live:
        feed: Feed = LiveFeed(inputs.rows(config.input))
        bookmark, reading = Bookmark(), config.input
        if is_training:
            rows = feed.peek(SAMPLE_ROWS)
            heads = {name: mentions_in(row for file, row in rows if file == name) for name in inputs.names}
            config, heads = with_mappings(config, inputs, lambda _: heads, options, say)
    else:
        if not inputs.are_pairs:
            limit = max((SAMPLE_ROWS if is_training else _ALIGNED_ROWS) // len(inputs.names), _FEW_ROWS)
            config, heads = with_mappings(
                config, inputs, lambda c: inputs.heads(c.input, limit), options, say, resolver
            )
        (feed, bookmark), reading = _resumed(resolver, inputs, config), config.input
    for name, head in heads.items():
        columns = {column for mention in head for column in mention.fields}
        resolver.newcomers.expect(inputs.source_name(name, config.input), columns)
    if is_training:
        config, model = _learnt(sample_of(heads), config, options, inputs.is_live and not feed.ended, say)
    elif options.fields or options.labels:
        say("warning: --fields and --labels are for training, and these settings are made. See train and rescore.")
    as_asked = replace(config, matching=replace(config.matching, sources=base.matching.sources))
    resolver.configure(for_the_state(as_asked, base.input), model)
    resolver.add_sources(config.matching.sources)
    if bookmark.rows:
        say(f"Continuing after the {counted(bookmark.rows, 'row')} that the last run applied.")
    return Prepared(feed, bookmark, reading)


def with_mappings(
    config: Config,
    inputs: Inputs,
    read_heads: Callable[[Config], Heads],
    options: Options,
    say: Say,
    resolver: Resolver | None = None,
) -> tuple[Config, Heads]:
    """The inputs lined up with each other and with the resolver's state, where its matcher can read them so."""
    view = resolver.view() if resolver and resolver.counters.last_mention else None
    settings = Settings.of(config, None, view.settings if view else None)
    config = replace(config, matching=replace(settings.config.matching, model=config.matching.model))
    heads = first = read_heads(config)
    if settings.can_align and (options.config or view or not _is_relational(sample_of(heads), config, options)):
        stored = view.oldest_and_latest(2 * _ALIGNED_ROWS) if view else []

        def new_heads(asked: Config) -> Heads:
            """An input that the state has had before stays as it was read then."""
            own = first if asked is config else read_heads(asked)
            return {name: head for name, head in own.items() if not (view and _is_stored(head, view))}

        aligned, new = line_up(config, inputs, new_heads, stored, settings.fields_of, say)
        config, heads = aligned, first | new
    if not view:
        for line in key_hints(inputs, heads):
            say(line)
    return config, heads


def sample_of(heads: Heads) -> list[Mention]:
    return list({mention.id: mention for head in heads.values() for mention in head}.values())


def train_on_sample(sample: Sequence[Mention], config: Config, options: Options, say: Say) -> Trained:
    if _is_relational(sample, config, options):
        trained = with_relations(sample, config, options.fields, has_labels=bool(options.labels))
    else:
        say(f"Training on {counted(len(sample), 'mention')}.")
        trained = configure(sample, config, fields=options.fields, labels=options.labels)
    for line in lines_of(trained):
        say(line)
    return trained


def with_relations(
    sample: Sequence[Mention], config: Config, fields: Sequence[str] | None, has_labels: bool
) -> Trained:
    """The relational solvers take the matcher's priors, and no model."""
    from stream_er.relational.inference.type_inference import configure_relational

    config, notes = configure_relational(sample, config, fields)
    unused = ["labels are not used by the relational solvers. --solver auto trains on them."] * has_labels
    return Trained(config, None, notes, unused)


def lines_of(trained: Trained) -> list[str]:
    return [*trained.notes, *(f"warning: {warning}" for warning in trained.warnings)]


def _is_relational(sample: Sequence[Mention], config: Config, options: Options) -> bool:
    has_groups = any(mention.group is not None for mention in sample)
    return config.solver.name in RELATIONAL_SOLVERS or (has_groups and not options.solver)


def _is_stored(head: Sequence[Mention], view: View) -> bool:
    return any(view.has_mention(mention.id) and view.mention(mention.id) == mention for mention in head[:_FEW_ROWS])


def _resumed(resolver: Resolver, inputs: Inputs, config: Config) -> tuple[Feed, Bookmark]:
    rows = inputs.rows(config.input)
    if (bookmark := Bookmark.resume(resolver, rows)) is None:
        bookmark, rows = Bookmark(), inputs.rows(config.input)
    return Feed(rows), bookmark


def _learnt(
    sample: Sequence[Mention], config: Config, options: Options, may_grow: bool, say: Say
) -> tuple[Config, Model | None]:
    if not any(mention.fields for mention in sample):
        return config, None
    is_asked_for = options.fields or options.labels or options.reading.get("group_by")
    if may_grow and len(sample) < _FEW_ROWS and not is_asked_for:
        say("Too few records have come to train on, so they are scored by default rules. --config brings a model.")
        return config, None
    config, model, _, _ = train_on_sample(sample, config, options, say)
    return (replace(config, solver=replace(config.solver, name=options.solver)) if options.solver else config), model
