import random

import pytest

from stream_er import Delete, Edge, Mention, MustLink, Resolver
from stream_er.config.golden import GoldenConfig
from stream_er.entities.ballots import Ballots
from stream_er.entities.golden_record import Golden, GoldenRules
from tests.engine.support import ADA, ALAN, configured

NEWEST_FIRST = [
    {"source": "web", "name": "N/A", "tags": ["a"]},
    {"source": "web", "name": "A. Lovelace", "tags": ["a", "b"], "fax": ""},
    {"source": "shop", "name": "Ada Lovelace", "tags": ["c"]},
    {"source": "shop", "name": "Augusta Ada Lovelace", "tags": ["c"]},
    {"source": "crm", "name": "Lady Lovelace"},
    {"source": "shop", "name": "Ada Lovelace"},
]


@pytest.mark.parametrize(
    ("rule", "name", "tags"),
    [
        ("most_frequent", "Ada Lovelace", ["c"]),
        ("newest", "A. Lovelace", ["a"]),
        ("longest", "Augusta Ada Lovelace", ["a", "b"]),
        ("source_priority", "Lady Lovelace", ["c"]),
    ],
)
def test_each_rule_picks_among_the_values_that_are_not_missing(rule, name, tags):
    config = GoldenRules(by_meaning=True, default=rule, fields={"source": "newest"}, source_priority=("crm", "shop"))
    assert Golden(config).record(NEWEST_FIRST) == {"source": "web", "name": name, "tags": tags}


def test_the_newest_wins_a_tie():
    records = [{"city": city} for city in ("Leeds", "York", "Bath", "York", "Bath")]
    assert Golden(GoldenRules(by_meaning=True)).record(records) == {"city": "York"}


def golden(*newest_first, **rules):
    return Golden(GoldenRules(by_meaning=True, **rules)).record(newest_first)


@pytest.mark.parametrize(
    ("column", "newest", "one", "other"),
    [
        ("dob", "1964-04-03", "04/02/1964", "1964-04-02"),
        ("phone", "020 7946 0000", "+44 20 7946 0815", "(020) 7946-0815"),
        ("name", "Ada King", "Ada Lovelace", "LOVELACE, ADA"),
        ("street", "1 Elm St", "12 High Street", "12 High St."),
    ],
)
def test_spellings_of_one_value_vote_together(column, newest, one, other):
    records = [{column: value} for value in (newest, one, other)]
    assert golden(*records) == {column: one}
    assert Golden(GoldenRules()).record(records) == {column: newest}  # as in a state of format 1


def test_a_placeholder_loses_to_any_value():
    assert golden({"dob": "1900-01-01"}, {"dob": "1900-01-01"}, {"dob": "1964-04-02"}) == {"dob": "1964-04-02"}


def test_an_address_and_a_name_come_from_one_record_each():
    members = [
        Mention("new", {"last_name": "King", "city": "York", "billing_city": "Hull"}),
        Mention("moved", {"first_name": "Ada", "last_name": "King", "street": "1 Elm St", "city": "York"}),
        Mention("b", {"first_name": "A.", "last_name": "Byron", "street": "12 High St", "city": "Leeds"}),
        Mention("a", {"first_name": "Augusta", "street": "12 High Street", "city": "Leeds", "zip": "LS1 4AB"}),
    ]
    records, voting = [member.fields for member in members], Golden(GoldenRules(by_meaning=True))
    name = {"first_name": "Ada", "last_name": "King", "billing_city": "Hull"}
    assert voting.record(records) == name | {"street": "12 High Street", "city": "Leeds", "zip": "LS1 4AB"}
    assert voting.origins(members) == dict.fromkeys(("street", "city", "zip"), "a") | {
        "first_name": "moved",
        "last_name": "moved",
        "billing_city": "new",
    }
    assert golden(*records, fields={"zip": "newest"}) == name | {"street": "1 Elm St", "city": "York"}


def test_source_priority_needs_its_list():
    with pytest.raises(ValueError, match="source_priority"):
        GoldenConfig(fields={"name": "source_priority"})


VALUES = ["Leeds", "LEEDS", "York", "", "N/A", None, 1, 1.0, 2, ["a", "b"], ["b"], []]


@pytest.mark.parametrize("seed", range(4))
def test_a_change_has_the_record_that_a_recount_gives(resolver, seed):
    """Summaries are carried from change to change, through every way in which an entity can alter."""
    chance, ids, largest = random.Random(seed), ["m0", "m1"], 0

    def mention(name):
        return Mention(
            name, {column: chance.choice(VALUES) for column in chance.sample(["a", "b", "street", "city"], 3)}
        )

    def operations():
        left, right = chance.sample(ids, 2)
        kind = chance.choice(["add"] * 6 + ["replace", "delete", "edge"])
        if kind == "add":
            ids.append(f"m{len(ids)}")
            return [mention(ids[-1]), Edge(left, ids[-1], 900.0)]
        return [
            {"replace": mention(left), "delete": Delete(left), "edge": Edge(left, right, chance.choice([-2000, 900]))}[
                kind
            ]
        ]

    for _ in range(80):
        with resolver.prepare([op for _ in range(chance.randint(1, 3)) for op in operations()]) as pending:
            if chance.random() < 0.2:
                continue
            pending.commit()
        for change in filter(lambda change: change.members, pending.changes):
            entity = resolver.entity(change.entity)
            assert (change.members, repr(change.record)) == (entity.members, repr(entity.record))
            largest = max(largest, len(entity.members))
            change.record.clear()
    assert largest > 10


def test_a_correction_counts_when_an_older_mention_joins_in_the_same_batch(resolver):
    resolver.apply([Mention("old", ALAN), *(Mention(name, ADA) for name in "abcd")])
    change = resolver.apply([Mention("a", ADA | {"title": "Countess"}), MustLink("old", "d")])[-1]
    assert (change.members, change.record["title"]) == (("a", "b", "c", "d", "old"), "Countess")


def test_a_summary_is_not_carried_over_changes_that_came_from_a_changelog(resolver, tmp_path):
    with Resolver(tmp_path / "other", configured()) as other:

        def apply(owner, standby, operations):
            with owner.prepare(operations) as pending:
                rows = pending.changelog()
                pending.commit()
            standby.restore(rows)
            return pending.changes[-1]

        apply(resolver, other, [Mention("old", ALAN), *(Mention(name, ADA) for name in "abcd")])
        apply(other, resolver, [Delete("a"), MustLink("old", "d")])
        assert apply(resolver, other, [Mention("e", ADA)]).members == ("b", "c", "d", "e", "old")


def test_a_name_never_means_the_same_as_its_parts_swapped():
    ballots, names = Ballots({}, ()), [f"name{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]
    spellings = [(("first_name", one), ("surname", other)) for one in names for other in names]
    assert len({ballots.read(spelling).main for spelling in spellings}) == len(spellings)
