"""A source that turns up among the operations, as a new topic's messages do."""

import pytest
from msgspec.structs import replace

from stream_er import Config, Mention, Resolver
from stream_er.config.input import InputConfig, SourceConfig
from stream_er.config.matching import MatchingConfig, SourceMapping
from stream_er.training import configure
from tests.matching.alignment.shapes import CRM, OTHERS, SECOND, SHOP, are_linked, records

SMALL = Config(memory_mb=16)


def mentions(prefix, rows, **same):
    return [Mention(f"{prefix}{number}", row | same) for number, row in enumerate(rows)]


FIRST, LATER = mentions("c", records(CRM)), mentions("s", records(SHOP, SECOND))


def is_linked(resolver):
    entity_of = dict(resolver.view().assignments())
    return are_linked(*([entity_of[mention.id] for mention in source] for source in (FIRST, LATER)))


@pytest.fixture(scope="module")
def trained():
    return configure(FIRST, SMALL)


def test_a_source_that_comes_one_by_one_is_lined_up_and_a_replica_follows(tmp_path, trained):
    with Resolver(tmp_path / "a", trained.config, trained.model) as owner, Resolver(tmp_path / "b", SMALL) as replica:
        for batch in (FIRST, *([mention] for mention in LATER[:70])):
            with owner.prepare(batch) as pending:
                rows = pending.changelog()
                pending.commit()
            replica.restore(rows)
        assert owner.entity_of("s0").record.keys() == CRM.keys()
        for resolver in (owner, replica):
            resolver.apply(LATER[70:])
            assert is_linked(resolver)
        assert replica.config == owner.config


def test_mentions_that_were_misread_at_first_are_matched_again(tmp_path):
    """The first date could be of either order, and the other record of that person comes only later."""
    shape = {"customer": "{given} {family}", "Birthday": "{born:%m/%d/%Y}"}
    rows, twins = records(shape, OTHERS), records(CRM, OTHERS)
    at = next(at for at, row in enumerate(rows) if row["Birthday"][:2] != row["Birthday"][3:5] <= "12")
    with Resolver(tmp_path, SMALL) as resolver:
        resolver.apply(FIRST)
        resolver.apply([Mention("early", rows[at])])
        assert resolver.entity_of("early").record["dob"] == rows[at]["Birthday"]
        changes = resolver.apply(mentions("s", records(shape)[:30]))
        assert [change.record["dob"] for change in changes if "early" in change.members] == [twins[at]["dob"]]
        resolver.apply([Mention("twin", twins[at])])
        assert resolver.entity_of("early").members == ("early", "twin")


def test_two_sources_in_the_first_batch_of_a_state_with_no_model(tmp_path):
    with Resolver(tmp_path, SMALL) as resolver:
        resolver.apply([mention for pair in zip(LATER, FIRST, strict=True) for mention in pair])
        assert is_linked(resolver)


def test_a_named_topic_has_its_own_order_of_day_and_month(tmp_path):
    config = replace(SMALL, input=InputConfig(sources=tuple(SourceConfig(topic=name, name=name) for name in "ab")))
    with Resolver(tmp_path, config) as resolver:
        resolver.apply(mentions("c", records(CRM | {"dob": "{born:%d/%m/%Y}"}), source="a"))
        resolver.apply(mentions("s", records(CRM | {"dob": "{born:%m/%d/%Y}"}, SECOND), source="b"))
        found = [resolver.entity_of(f"s{number}").record["dob"] for number in range(150)]
        assert found == [record["dob"] for record in records(CRM, SECOND)]


def test_a_further_column_leaves_a_source_as_it_was_lined_up(tmp_path):
    with Resolver(tmp_path, SMALL) as resolver:
        resolver.apply(FIRST)
        resolver.apply(LATER)
        sources = resolver.config.matching.sources
        resolver.apply(mentions("s", records(SHOP, SECOND), tier="gold"))
        assert is_linked(resolver)
        assert [source.moved for source in resolver.config.matching.sources] == [each.moved for each in sources]


def test_a_discarded_batch_leaves_no_mapping(tmp_path):
    with Resolver(tmp_path, SMALL) as resolver:
        resolver.apply(FIRST)
        resolver.prepare(LATER).discard()
        assert resolver.config.matching.sources == ()
        resolver.apply(LATER)
        assert is_linked(resolver)


def test_the_first_configuration_still_opens_and_rescores_the_state(tmp_path, trained):
    with Resolver(tmp_path, trained.config, trained.model) as resolver:
        resolver.apply(FIRST)
        resolver.apply(LATER)
    with Resolver(tmp_path, trained.config, trained.model) as resolver:
        for config, expected in ((trained.config, True), (without_alignment(trained.config), False)):
            for pending in resolver.rescore(config, trained.model):
                pending.commit()
            assert is_linked(resolver) == expected


def without_alignment(config):
    return replace(config, matching=replace(config.matching, align=False))


@pytest.mark.parametrize(
    "matching",
    [MatchingConfig(align=False), MatchingConfig(sources=(SourceMapping("shop", rename={"Mobile": "fax"}),))],
)
def test_the_user_has_the_last_word(tmp_path, matching):
    with Resolver(tmp_path, replace(SMALL, matching=matching)) as resolver:
        resolver.apply(FIRST)
        resolver.apply(LATER)
        assert resolver.config.matching == matching
        assert "Full Name" in resolver.entity_of("s149").record
