"""What one shard can be asked. A question is data, so it can be sent to the worker that has the shard."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

from msgspec import Meta, Struct
from msgspec.structs import replace

from stream_er.explaining.entity import history
from stream_er.explaining.explanation_text import verdict
from stream_er.explaining.margins import Margin
from stream_er.explaining.pair import explain_pair
from stream_er.explaining.review import review_queue
from stream_er.explaining.search import query_mention, search
from stream_er.explaining.side_by_side import side_by_side
from stream_er.model import MentionId
from stream_er.view import View
from stream_er.web.api import answers
from stream_er.web.api.answers import JudgedPair, fitting
from stream_er.web.api.entity_graph import entity_graph
from stream_er.web.api.lookup import MAX_LISTED_MEMBERS, common_fields, look_up, summary

A = TypeVar("A")

LaneName = Literal["point", "feed", "analysis", "review", "study", "teach"]
Id = Annotated[str, Meta(min_length=1)]
Count = Annotated[int, Meta(ge=0, le=2**62)]
Shard = Annotated[int, Meta(ge=0, le=1023, description="Shards are numbered from 0.")]
PageSize = Annotated[int, Meta(ge=1, le=1000)]
Few = Annotated[int, Meta(ge=1, le=100)]


class Question(Struct, Generic[A], forbid_unknown_fields=True):
    """Its fields are also the parameters of the route that asks it."""

    lane: ClassVar[LaneName] = "point"

    def answer(self, view: View) -> A:
        raise NotImplementedError


class AskStatus(Question[answers.ShardStatus]):
    def answer(self, view: View) -> answers.ShardStatus:
        counts = view.counters
        return answers.ShardStatus(counts.shard, counts.mentions, counts.entities, counts.last_seq, common_fields(view))


class AskMention(Question[answers.MentionAnswer]):
    id: Id

    def answer(self, view: View) -> answers.MentionAnswer:
        return answers.MentionAnswer(*summary(view.entity_of(self.id)), view.mention(self.id))


class AskEntity(Question[answers.EntityAnswer]):
    id: Id
    offset: Count = 0
    limit: PageSize = 100
    history: Annotated[int, Meta(ge=0, le=1000, description="How many of the latest steps to give.")] = 100

    def answer(self, view: View) -> answers.EntityAnswer:
        entity = view.entity(self.id)
        mentions = fitting(map(view.mention, entity.members[self.offset : self.offset + self.limit]))
        end = self.offset + len(mentions)
        steps = fitting(reversed(history(view, view.entity_number(entity.id), self.history)))[::-1]
        following, golden = end if end < len(entity.members) else None, view.settings.golden
        aligned = [golden.aligned(mention.fields) for mention in mentions] if golden.rules.sources else []
        return answers.EntityAnswer(*summary(entity), mentions, following, steps, aligned)


class AskEntities(Question[answers.EntityPage]):
    lane = "feed"
    shard: Shard = 0
    after: Annotated[Count, Meta(description="The `next` of the page before.")] = 0
    limit: PageSize = 100

    def answer(self, view: View) -> answers.EntityPage:
        live = (number for number, _ in view.stored_entities(self.after + 1))
        numbers = list(islice(live, self.limit + 1))
        page = fitting(answers.EntitySummary(*summary(view.entity_numbered(n))) for n in numbers[: self.limit])
        return answers.EntityPage(page, numbers[len(page) - 1] if len(page) < len(numbers) else None)


class AskGraph(Question[answers.EntityGraph]):
    lane = "analysis"
    id: Id

    def answer(self, view: View) -> answers.EntityGraph:
        return entity_graph(view, view.entity_number(view.entity(self.id).id))


class AskSearch(Question[answers.SearchAnswer]):
    """`record` needs no id. `context` are the records that occur with it, such as its co-authors."""

    lane = "analysis"
    record: dict[str, Any]
    limit: Few = 10
    context: Annotated[list[dict[str, Any]], Meta(max_length=50)] = []

    def answer(self, view: View) -> answers.SearchAnswer:
        config = view.settings.config.input
        mention, *context = (query_mention(record, config) for record in (self.record, *self.context))
        found = search(view, mention, self.limit, context)
        return answers.SearchAnswer(fitting(replace(f, members=f.members[:MAX_LISTED_MEMBERS]) for f in found))


class AskLookup(Question[answers.LookupAnswer]):
    lane = "analysis"
    q: Annotated[str, Meta(min_length=1, max_length=1024, description="An id, or words of any field.")]
    limit: Few = 20

    def answer(self, view: View) -> answers.LookupAnswer:
        return answers.LookupAnswer(fitting(look_up(view, self.q, self.limit)))


class AskExplanation(Question[answers.Explanation]):
    lane = "analysis"
    left: Id
    right: Id

    def answer(self, view: View) -> answers.Explanation:
        pair = explain_pair(view, self.left, self.right)
        return answers.Explanation(verdict(pair), view.mention(self.left), view.mention(self.right), pair)


class AskReview(Question[answers.ReviewQueue]):
    lane = "review"
    limit: Few = 20
    entities: Annotated[int, Meta(ge=1, le=20_000, description="How many of the last changed to look at.")] = 500

    def answer(self, view: View) -> answers.ReviewQueue:
        return answers.ReviewQueue(fitting(_close_calls(view, review_queue(view, self.limit, self.entities))))


class AskJudgements(Question[answers.JudgementPage]):
    mention: Annotated[str, Meta(description="Only those that name this mention.")] = ""
    after: Annotated[str, Meta(description="The `next` of the page before.")] = ""
    limit: PageSize = 100

    def answer(self, view: View) -> answers.JudgementPage:
        if self.mention:
            own = sorted(pair for pair in view.judgements(self.mention) if pair[1] > self.after)
            return self.page([JudgedPair(*pair) for pair in own])
        pairs: list[JudgedPair] = []
        for left, others in view.judged_mentions(self.after):
            if len(pairs) > self.limit and pairs[self.limit - 1].left != pairs[-1].left:
                break
            if left > self.after:
                pairs += [JudgedPair(left, right, same) for right, same in sorted(others.items()) if left < right]
        return self.page(pairs)

    def page(self, pairs: list[JudgedPair]) -> answers.JudgementPage:
        """Of pairs in order. Those with one cursor stay on one page, even past the limit."""
        if len(pairs) <= self.limit:
            return answers.JudgementPage(pairs, None)
        last = self.cursor(pairs[self.limit - 1])
        kept = [pair for pair in pairs if self.cursor(pair) <= last]
        return answers.JudgementPage(kept, last if len(kept) < len(pairs) else None)

    def cursor(self, pair: JudgedPair) -> str:
        return pair.right if self.mention else pair.left


class AskToJudge(Question[None]):
    """Raises what the writer would, which on Kafka would otherwise come to light only as a dead letter."""

    pair: JudgedPair

    def answer(self, view: View) -> None:
        for mention in (self.pair.left, self.pair.right):
            view.number_of(mention)
        view.check_judgement(self.pair.left, self.pair.right, self.pair.same)


class AskChanges(Question[answers.ChangePage]):
    lane = "feed"
    shard: Shard = 0
    after: Annotated[Count, Meta(description="The last `seq` that you have.")] = 0
    limit: PageSize = 100
    tail: Annotated[Count, Meta(description="Skip all but this many of the latest changes.")] | None = None

    def answer(self, view: View) -> answers.ChangePage:
        last = view.counters.last_seq
        after = self.after if self.tail is None else max(self.after, last - self.tail)
        changes = fitting(view.changes(after, self.limit))
        return answers.ChangePage(changes, changes[-1].seq if changes else after, last)


def _close_calls(view: View, margins: list[Margin]) -> Iterator[answers.CloseCall]:
    def entity_of(mention: MentionId) -> str:
        return view.entity_id(view.home_of(view.number_of(mention)))

    for margin in margins:
        if margin.counterpart is not None and margin.margin is not None:
            other = entity_of(margin.counterpart)
            left, right = view.mention(margin.mention), view.mention(margin.counterpart)
            fields = side_by_side(view, left, right)
            yield answers.CloseCall(margin.margin, other == margin.entity, left, right, margin.entity, other, fields)


QUESTIONS: dict[str, type[Question[Any]]] = {kind.__name__: kind for kind in Question.__subclasses__()}
