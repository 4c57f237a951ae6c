"""Random streams of every kind of operation."""

import random

import pytest
from msgspec.structs import replace

from stream_er import Resolver
from stream_er.auditing.invariants import broken_invariants
from stream_er.auditing.scratch import compare_with_scratch
from stream_er.model import CannotLink, Delete, Edge, Forget, Improve, Mention, MustLink
from stream_er.relational.graph_export import entity_links
from stream_er.relational.signatures.index_tables import SIMILAR
from tests.engine.support import dump, entities, replay
from tests.relational.support import SOLVERS, configured, merged, nested, paper

NAMES = ["Lei Wang", "L. Wang", "Lei Wnag", "Alice Archer", "A. Archer", "Bruno Baker", "Carla Cook", "Cook", ""]
TITLES = ["Graph summaries at scale", "Graph summaries at scale II", "Protein folding", "Folding of proteins"]
OURS = [bytes([letter]) for letter in b"KLMNOPQRST"]


def random_batches(seed, count=25):
    rng = random.Random(seed)

    def some_id():
        return f"p{rng.randrange(8)}{rng.choice('abc')}"

    def operation():
        left, right, group = some_id(), some_id(), f"p{rng.randrange(8)}"
        fields = {"name": rng.choice(NAMES), "source": rng.choice(["x", "y", "", "", "", ""])}
        return rng.choice(
            [nested(group, rng.choice(TITLES), *rng.choices(NAMES, k=rng.randint(0, 3)))] * 4
            + [Mention(left, fields, "author", rng.choice([group, None]), (group,)[: rng.randrange(2)])] * 3
            + [Delete(left), Delete(group), Improve(left, 1), Edge(left, right, rng.uniform(-2, 2))]
            + [kind(left, right) for kind in (MustLink, CannotLink, Forget)]
        )

    return [[operation() for _ in range(rng.randint(1, 6))] for _ in range(count)]


def apply_logged(resolver, operations, log):
    with resolver.prepare(operations) as pending:
        log += pending.changelog()
        pending.commit()
    return pending.changes


def without_time(changes):
    return [replace(change, time="") for change in changes]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(8))
def test_invariants_hold_and_deleting_all_leaves_no_row(tmp_path, solver, seed):
    limits = {"window": 4, "hub": 2, "cascade": 3} if seed % 2 else {}
    variant = {"similarity": "neighbours", "measure": "quasi-clique"} if seed % 4 == 2 else {}
    seen = {}
    with Resolver(tmp_path, configured(solver, "source", **limits, **variant)) as resolver:
        for operations in random_batches(seed):
            assert replay(seen, resolver.apply(operations, lambda _: None)) == entities(resolver)
            assert not list(broken_invariants(resolver.view()))
        assert merged(resolver)
        resolver.apply([Delete(mention) for mention, _ in resolver.view().assignments()])
        assert dump(resolver, OURS) == {}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(3))
def test_a_state_restored_from_its_compacted_changelog_goes_on_alike(tmp_path, solver, seed):
    batches, log = random_batches(seed, 30), []
    with Resolver(tmp_path / "a", configured(solver)) as first, Resolver(tmp_path / "b") as second:
        for operations in batches[:18]:
            first.prepare(batches[-1]).discard()
            apply_logged(first, operations, log)
        latest = {key: place for place, (key, _) in enumerate(log)}
        compacted = [log[place] for place in sorted(latest.values())]
        for start in range(0, len(compacted), 7):
            second.restore(compacted[start : start + 7])
        counted = [prefix for prefix in OURS if prefix not in (b"O", SIMILAR.prefix)]  # these list by order of arrival
        assert dump(second, counted) == dump(first, counted)
        for operations in batches[18:]:
            assert without_time(apply_logged(second, operations, [])) == without_time(
                apply_logged(first, operations, [])
            )


@pytest.mark.parametrize("seed", range(4))
def test_published_links_are_those_of_the_state(tmp_path, seed):
    published = {}
    with Resolver(tmp_path, configured("cosum")) as resolver:
        for operations in random_batches(seed):
            published |= {change.entity: change.links for change in resolver.apply(operations, lambda _: None)}
            links = {(a, link.entity): link.weight for a, found in published.items() for link in found}
            exported = {pair: w for a, b, w in entity_links(resolver.view()) for pair in ((a, b), (b, a))}
            assert links == pytest.approx(exported)
        assert links


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_rescore_from_other_settings_agrees_with_a_solve_from_scratch(tmp_path, solver):
    coauthors = ["Alice Archer", "Bruno Baker"] * 2
    with Resolver(tmp_path, configured(alpha=0.0, threshold=0.01)) as resolver:
        resolver.apply([mention for n, mate in enumerate(coauthors) for mention in paper(f"p{n}", "Lei Wang", mate)])
        assert "p0a p1a p2a p3a" in merged(resolver)
        for pending in resolver.rescore(configured(solver)):
            pending.commit()
        assert merged(resolver) == ["p0a p2a", "p0b p2b", "p1a p3a", "p1b p3b"]
        comparison = compare_with_scratch(resolver.view())
        assert (comparison.agreement, comparison.scratch_pairs) == (1, 4)
