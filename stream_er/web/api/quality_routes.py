"""The routes that say how good the entities are, and that mend them. Docstrings go into the OpenAPI text."""

import asyncio
import logging
from contextlib import suppress
from typing import Annotated

from msgspec import Meta, Struct

from stream_er.learning.quality.verdict import VERDICTS
from stream_er.learning.questions.lesson import Forecast
from stream_er.live.backend import UnavailableError
from stream_er.monitoring.quality_metrics import QualityMetrics
from stream_er.reporting.overview import Overview
from stream_er.web.queries import studies
from stream_er.web.queries.questions import Shard
from stream_er.web.queries.shards import Shards

_CHECK_SECONDS = 10.0

log = logging.getLogger(__name__)


class ReportWanted(Struct, forbid_unknown_fields=True):
    shard: Shard = 0
    part: Annotated[bool, Meta(description="Only what the page shows, with its links.")] = False


async def get_quality(shards: Shards) -> studies.QualityAnswer:
    """The verdict on the entities, without labels: good, unsure or poor."""
    found = await shards.ask_all(studies.AskQuality())
    worst = max(found, key=lambda quality: VERDICTS.index(quality.verdict))
    return studies.QualityAnswer(worst.verdict, worst.reasons, found)


async def get_overview(shards: Shards, query: studies.AskOverview) -> Overview:
    """A shard's verdict, sizes, sources, weights, model, and entities and pairs worth a look."""
    return await shards.ask(query.shard, query)


async def next_question(shards: Shards, body: studies.AskToTeach) -> studies.NextQuestion:
    """The pair that has most to teach, given the stored judgements. Answer it with a judgement."""
    return await shards.ask(body.shard, body)


async def get_forecast(shards: Shards, query: studies.AskForecast) -> Forecast:
    """What learning from the stored judgements would change."""
    return await shards.ask(query.shard, query)


async def keep_quality_current(shards: Shards, metrics: QualityMetrics) -> None:
    """A verdict is worked out again only when it is out of date, so most rounds cost nothing."""
    while True:
        await asyncio.sleep(_CHECK_SECONDS)
        for shard in shards.numbers:
            try:
                with suppress(UnavailableError):
                    is_here = shard in shards.backend.shards
                    metrics.quality(shard, await shards.ask_here(shard, studies.AskQuality()) if is_here else None)
            except Exception:
                log.exception("The quality of shard %d could not be checked.", shard)
