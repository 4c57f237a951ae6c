"""The routes that read. Each asks one shard or all, and joins the answers. Docstrings go into the OpenAPI text."""

from msgspec import Struct

from stream_er.web.api import answers
from stream_er.web.api.answers import fitting
from stream_er.web.queries import questions
from stream_er.web.queries.shards import Shards


class Redirect(Exception):
    """The entity asked for is retired."""

    def __init__(self, heir: str) -> None:
        self.heir = heir


async def get_status(shards: Shards) -> answers.Status:
    """Each shard's counts, its last `seq` and its field names."""
    outcomes = await shards.ask_each(questions.AskStatus())
    known = [outcome for outcome in outcomes.values() if isinstance(outcome, Struct)]
    return answers.Status(known, [shard for shard, outcome in outcomes.items() if isinstance(outcome, Exception)])


async def get_mention(shards: Shards, query: questions.AskMention) -> answers.MentionAnswer:
    """A mention and its entity."""
    _, answer = await shards.find(query)
    return answer


async def list_entities(shards: Shards, query: questions.AskEntities) -> answers.EntityPage:
    """A shard's entities, the oldest first."""
    return await shards.ask(query.shard, query)


async def get_entity(shards: Shards, query: questions.AskEntity) -> answers.EntityAnswer:
    """An entity's golden record, members and history. A retired id redirects to its heir."""
    answer = await shards.ask(shards.of_entity(query.id), query)
    if answer.entity != query.id:
        raise Redirect(answer.entity)
    return answer


async def get_graph(shards: Shards, query: questions.AskGraph) -> answers.EntityGraph:
    """An entity's edges, its members' margins and its neighbours. A retired id gives its heir's."""
    return await shards.ask(shards.of_entity(query.id), query)


async def search(shards: Shards, body: questions.AskSearch) -> answers.SearchAnswer:
    """The entities that match a record, as the scorer sees it. Nothing is stored."""
    rankings = [answer.results for answer in await shards.ask_all(body)]
    found = [entity for ranking in rankings for entity in ranking]
    if sum(map(bool, rankings)) > 1:  # one shard's own order may rest on context, which weights do not show
        found.sort(key=lambda entity: (-max(entity.gain or 0, 0), -entity.weight))
    return answers.SearchAnswer(fitting(found[: body.limit]))


async def look_up(shards: Shards, query: questions.AskLookup) -> answers.LookupAnswer:
    """The entities that have an id, or that hold some words."""
    hits = [hit for answer in await shards.ask_all(query) for hit in answer.results]
    return answers.LookupAnswer(fitting(sorted(hits, key=lambda hit: -hit.similarity)[: query.limit]))


async def explain(shards: Shards, query: questions.AskExplanation) -> answers.Explanation:
    """Why two mentions are one entity, or why they are not."""
    left_shard, left = await shards.find(questions.AskMention(query.left))
    right_shard, right = await shards.find(questions.AskMention(query.right))
    if left_shard == right_shard:
        return await shards.ask(left_shard, query)
    verdict = (
        f"{query.left} and {query.right} are apart, in {left.entity} and {right.entity}: "
        "they are in different shards, which are never compared."
    )
    return answers.Explanation(verdict, left.mention, right.mention, None)


async def get_review_queue(shards: Shards, query: questions.AskReview) -> answers.ReviewQueue:
    """The closest calls that nobody has judged, among the entities that changed last."""
    pairs = [pair for answer in await shards.ask_all(query) for pair in answer.pairs]
    return answers.ReviewQueue(fitting(sorted(pairs, key=lambda pair: pair.margin)[: query.limit]))


async def list_judgements(shards: Shards, query: questions.AskJudgements) -> answers.JudgementPage:
    """The stored judgements, in the order of their ids."""
    pages = await shards.ask_all(query)
    # Past the end of a page that was cut short, that shard's judgements are not known yet.
    end = min((page.next for page in pages if page.next), default=None)
    pairs = {(p.left, p.right): p for page in pages for p in page.judgements if not end or query.cursor(p) <= end}
    joined = query.page([pairs[ids] for ids in sorted(pairs)])
    return answers.JudgementPage(joined.judgements, joined.next or end)


async def list_changes(shards: Shards, query: questions.AskChanges) -> answers.ChangePage:
    """A shard's changes after a `seq`. `record` is made from what the members hold now."""
    return await shards.ask(query.shard, query)
