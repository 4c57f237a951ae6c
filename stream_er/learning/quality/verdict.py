"""The verdict on a state: the worst of its checks, and why."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, get_args

from msgspec import Struct

from stream_er.learning.quality.field_agreement import FieldMeasures, measure_fields
from stream_er.learning.quality.stability import GraphMeasures, measure_graph
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.view import View

Verdict = Literal["good", "unsure", "poor"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
CheckName = Literal[
    "matches", "model", "stability", "largest_entity", "chance", "witnesses", "conflicts", "missed_matches"
]


class _Limits(NamedTuple):
    unsure: float
    poor: float

    def verdict(self, value: float) -> Verdict:
        sign = 1 if self.poor > self.unsure else -1
        return VERDICTS[sum(sign * value > sign * limit for limit in self)]


_STABILITY, _WITNESSES = _Limits(0.9, 0.5), _Limits(0.5, 0.25)
_CHANCE, _CONFLICTS, _MISSED = _Limits(0.1, 0.3), _Limits(0.1, 0.35), _Limits(0.15, 0.4)
_FEW_MATCHES = 30
_OUTSIZED, _MOST_PAIRS = 20, 0.5


class Check(Struct, frozen=True):
    """`value` is what was measured, mostly a share from 0 to 1. It is null where the check could not be made."""

    name: CheckName
    verdict: Verdict
    value: float | None
    finding: str


class Quality(Struct, frozen=True):
    """How far the entities can be trusted, judged without labels. `reasons` are the findings that decided it."""

    verdict: Verdict
    reasons: list[str]
    checks: list[Check]


def assess(view: View) -> Quality:
    """Studies a bounded part of the state, for a few seconds."""
    graph, types = measure_graph(view), measure_fields(view)
    checks = [*_of_graph(view, graph), *_of_model(view, types)]
    for kind, measures in types.items():
        checks += [
            Check(check.name, check.verdict, check.value, f"{kind}: {check.finding}" if kind else check.finding)
            for check in _of_fields(measures)
        ]
    checks.sort(key=lambda check: -VERDICTS.index(check.verdict))
    verdict = checks[0].verdict
    return Quality(verdict, [each.finding for each in checks if verdict == "good" or each.verdict != "good"], checks)


def _of_graph(view: View, graph: GraphMeasures) -> Iterator[Check]:
    joined = view.counters.mentions - view.counters.entities
    if joined < _FEW_MATCHES:
        found = f"Only {joined} of {view.counters.mentions:,} mentions were joined to another, too few to check."
        yield Check("matches", "unsure", joined, found)
    if graph.stability is not None and joined:
        found = f"A slightly stricter and a slightly laxer threshold agree on {graph.stability:.1%} of the matches" + (
            "." if graph.stability >= _STABILITY.unsure else ", so many are close calls."
        )
        verdict = _STABILITY.verdict(graph.stability)
        is_excused = verdict == "poor" and joined < _FEW_MATCHES
        yield Check("stability", "unsure" if is_excused else verdict, graph.stability, found)
    if graph.largest_size >= _OUTSIZED and graph.largest_share > _MOST_PAIRS:
        found = (
            f"One entity, {graph.largest}, has {graph.largest_size:,} mentions and {graph.largest_share:.0%} of all "
            "joined pairs. See that it is one."
        )
        yield Check("largest_entity", "unsure", graph.largest_share, found)


def _of_model(view: View, types: dict[str, FieldMeasures]) -> Iterator[Check]:
    settings = view.settings
    if settings.config.solver.name in RELATIONAL_SOLVERS:
        yield Check("model", "unsure", None, "The relational solvers' merges can be checked only by their fields.")
    elif not types:
        yield Check("model", "unsure", None, "The mentions have no fields by which their matches could be checked.")
    elif settings.is_frozen:
        yield Check("model", "unsure", None, "The state is scored as in release 0.1, whose weights are not odds.")


def _of_fields(measures: FieldMeasures) -> Iterator[Check]:
    def second_opinion(limits: _Limits, share: float) -> Verdict:
        """Labels know better than a model that has none."""
        verdict = limits.verdict(share)
        return "unsure" if verdict == "poor" and measures.is_supervised else verdict

    if (share := measures.by_chance) is not None:
        found = f"With the columns shuffled, {share:.0%} as many records still match, by chance."
        yield Check("chance", _CHANCE.verdict(share), share, found)
    if len(witnesses := measures.witnesses) > 1:
        (first, _), (second, share) = witnesses[:2]
        verdict = _WITNESSES.verdict(share)
        if verdict == "good":
            found = f"Matches agree on {first}, and {second} bears them out."
        else:
            found = f"Matches agree on {first} and little else: on {second}, {share:.0%} as often as true ones would."
        yield Check("witnesses", verdict, share, found)
    elif witnesses:
        found = f"Matches rest on {witnesses[0][0]} alone, and no other field can bear them out."
        yield Check("witnesses", "unsure", None, found)
    if (share := measures.conflicting) is not None:
        where = f", most often in {measures.conflict_field}" if measures.conflict_field else ""
        found = f"{share:.0%} of the joined pairs hold values that speak against them{where}."
        yield Check("conflicts", second_opinion(_CONFLICTS, share), share, found)
    if (share := measures.missed) is not None:
        found = f"{share:.0%} of the pairs that a freshly trained model is sure of are apart."
        yield Check("missed_matches", second_opinion(_MISSED, share), share, found)
