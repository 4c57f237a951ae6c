"""Random histories on small graphs, checked after every step against brute force."""

import math
import shutil
import tempfile
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from stream_er import CannotLink, Delete, Edge, Forget, Mention, MustLink, Resolver
from stream_er.auditing.invariants import broken_invariants
from stream_er.auditing.objective import certify
from stream_er.engine.graph import Graph
from stream_er.store.tables.ties import SCORED
from tests.engine.oracle import closure, objective, pair, partitions
from tests.engine.support import ADA, ALAN, configured, entities, replay

IDS = st.sampled_from("abcdef")
PAIRS = st.permutations("abcdef").map(lambda ids: ids[:2])
RECORDS = st.sampled_from([{}, ADA, ALAN, ADA | {"name": "Ada Byron"}, ADA | {"email": ALAN["email"]}])
SOURCES = st.sampled_from([{}, {}, {"source": "crm"}, {"source": "shop"}])
WEIGHTS = st.sampled_from([-9.0, -2.0, -0.5, 0.0, 0.1, 0.5, 1.0, 3.0, 7.5])
OPERATIONS = st.one_of(
    st.builds(lambda i, r, s, g: Mention(i, r | s, group=g), IDS, RECORDS, SOURCES, st.sampled_from([None, None, "g"])),
    st.builds(lambda ends, weight: Edge(*ends, weight), PAIRS, WEIGHTS),
    st.builds(Delete, IDS),
    st.builds(lambda kind, ends: kind(*ends), st.sampled_from([MustLink, CannotLink, Forget]), PAIRS),
)


class History(RuleBasedStateMachine):
    @initialize(unscored=st.sampled_from([-0.2, 0.0, -math.inf]))
    def open(self, unscored):
        self.folder = Path(tempfile.mkdtemp())
        self.unscored = unscored
        self.resolver = Resolver(self.folder, configured(unscored, "source"))
        self.resolver.apply([])
        self.mentions, self.given, self.judgements = {}, {}, {}
        self.replayed, self.published, self.retired = {}, [], set()

    def teardown(self):
        if hasattr(self, "resolver"):
            self.resolver.close()
            shutil.rmtree(self.folder)

    @rule()
    def reopen(self):
        self.resolver.close()
        self.resolver = Resolver(self.folder)
        self.check_state()

    @rule(operations=st.lists(OPERATIONS, min_size=1, max_size=3))
    def discard(self, operations):
        self.resolver.prepare(operations).discard()
        self.check_state()

    @rule(operations=st.lists(OPERATIONS, min_size=1, max_size=5))
    def apply(self, operations):
        before, attracting, refused = entities(self.resolver), self.attracting(), []
        changes = self.resolver.apply(operations, lambda refusal: refused.append(refusal.position))
        assert refused == [position for position, operation in enumerate(operations) if not self.model(operation)]

        named = {end for op in operations for end in ([op.id] if hasattr(op, "id") else [op.left, op.right])}
        component = closure("abcdef", attracting + self.attracting())
        affected = set().union(*(component[mention] for mention in named))
        assert len({change.entity for change in changes}) == len(changes)
        for change in changes:
            was = set(before.get(change.entity, ()))
            assert (was | set(change.members)) <= affected
            assert set(change.members) != was or named & was
            assert set(change.added) == set(change.members) - was
            assert set(change.removed) == was - set(change.members)
            assert change.cause and set(change.cause) <= named
            assert change.entity not in self.retired
        self.retired |= {change.entity for change in changes if not change.members}
        self.published += changes
        replay(self.replayed, changes)
        self.check_state()

    def model(self, operation):
        """Applies an operation to the plain model, and says whether it is acceptable."""
        match operation:
            case Mention():
                self.mentions[operation.id] = operation
            case Delete(mention):
                self.mentions.pop(mention, None)
                self.given = {ends: weight for ends, weight in self.given.items() if mention not in ends}
                self.judgements = {ends: same for ends, same in self.judgements.items() if mention not in ends}
            case Edge(left, right, weight):
                self.mentions = {left: Mention(left), right: Mention(right)} | self.mentions
                self.given[pair(left, right)] = weight
            case Forget(left, right):
                self.judgements.pop(pair(left, right), None)
            case _:
                judged = [
                    *self.judgements.items(),
                    (pair(operation.left, operation.right), type(operation) is MustLink),
                ]
                bound = closure("abcdef", [ends for ends, same in judged if same])
                if any(ends <= bound[min(ends)] for ends, same in judged if not same):
                    return False
                self.judgements = dict(judged)
        return True

    def weights(self):
        view = self.resolver.view()
        graph = Graph(view.tx)
        return {
            pair(left, right): weight
            for left, right in combinations(self.mentions, 2)
            for _, weight, kind in graph.between(view.number_of(left), view.number_of(right))
            if kind == SCORED
        } | self.given

    def attracting(self):
        positive = [ends for ends, weight in self.weights().items() if weight > 0]
        return positive + [ends for ends, same in self.judgements.items() if same]

    def exclusive(self, left, right):
        a, b = self.mentions[left], self.mentions[right]
        return (a.group and a.group == b.group) or a.fields.get("source", 1) == b.fields.get("source", 2)

    def check_state(self):
        stored, view = entities(self.resolver), self.resolver.view()
        assert stored == self.replayed
        assert [change.seq for change in self.published] == list(range(1, view.counters.last_seq + 1))
        assert [(c.entity, c.members) for c in view.changes()] == [(c.entity, c.members) for c in self.published]
        assert {mention: view.mention(mention) for mention, _ in view.assignments()} == self.mentions
        assert list(broken_invariants(view)) == []

        terms = self.weights(), self.judgements, self.unscored, self.exclusive
        optimum = max(objective(partition, *terms) for partition in partitions(list(self.mentions)))
        assert objective(list(stored.values()), *terms) == pytest.approx(optimum)
        certificate = certify(view)
        assert (certificate.objective, certificate.optimal) == (pytest.approx(optimum), True)


TestHistory = History.TestCase
TestHistory.settings = settings(
    max_examples=120, stateful_step_count=20, deadline=None, derandomize=True, database=None
)
