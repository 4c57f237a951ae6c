"""The routes by which a person sees and changes the model. Docstrings go into the OpenAPI text."""

import asyncio

from msgspec import Struct

from stream_er.live import decisions
from stream_er.live.decisions import ModelStatus, ShardModel
from stream_er.view import View
from stream_er.web.queries.questions import Question, Shard
from stream_er.web.queries.shards import Shards
from stream_er.web.queries.studies import AskTaught


class AskModel(Question[ShardModel]):
    def answer(self, view: View) -> ShardModel:
        return decisions.shard_model(view)


class AskPrevious(Question[bytes | None]):
    def answer(self, view: View) -> bytes | None:
        return decisions.previous_settings(view)


class OneVersion(Struct, forbid_unknown_fields=True):
    """The version that you saw. If it is given and is not the latest, nothing is done."""

    version: int | None = None


class OneShard(Struct, forbid_unknown_fields=True):
    shard: Shard = 0


async def get_model(shards: Shards) -> ModelStatus:
    """The model that each shard is on, how far a switch has come, and any proposal."""
    return decisions.model_status(shards.backend.board, await shards.ask_all(AskModel()))


async def accept_model(shards: Shards, body: OneVersion) -> ModelStatus:
    """Starts the switch to the proposed model."""
    await asyncio.to_thread(decisions.answer_proposal, shards.backend.board, True, body.version)
    return await get_model(shards)


async def reject_model(shards: Shards, body: OneVersion) -> ModelStatus:
    """Turns the proposed model down."""
    await asyncio.to_thread(decisions.answer_proposal, shards.backend.board, False, body.version)
    return await get_model(shards)


async def roll_back(shards: Shards, body: OneVersion) -> ModelStatus:
    """Starts the switch back to the previous model, under a new version."""
    status = await get_model(shards)
    decisions.check_taken_up(status, body.version)
    previous = await shards.ask(0, AskPrevious())
    await asyncio.to_thread(decisions.go_back, shards.backend.board, status.version, previous)
    return await get_model(shards)


async def apply_lesson(shards: Shards, body: OneShard) -> ModelStatus:
    """Starts the switch, of every shard, to the model that one shard's judgements teach."""
    status = await get_model(shards)
    if taught := await shards.ask(body.shard, AskTaught()):
        await asyncio.to_thread(decisions.switch_to, shards.backend.board, status.version, taught, "taught by answers")
    return await get_model(shards)


MODEL_QUESTIONS = {kind.__name__: kind for kind in (AskModel, AskPrevious)}
