"""The routes that write. They hand operations to the backend, which applies them or puts them in the input topic."""

import asyncio
from collections.abc import Sequence
from typing import Any, NewType

from msgspec import Raw, Struct

from stream_er.config.input import InputConfig
from stream_er.engine.validation import checked
from stream_er.errors import InputError
from stream_er.formats.messages import decode_message
from stream_er.model import CannotLink, Delete, Forget, MustLink, Operation
from stream_er.web.api.answers import JudgedPair, Receipt, fitting
from stream_er.web.error_responses import RefusedError, input_failure
from stream_er.web.queries.questions import AskMention, AskToJudge, Id
from stream_er.web.queries.shards import Shards

Messages = NewType("Messages", list[Raw])
"""A body of one JSON object, of an array of them, or of JSON Lines."""

MAX_MESSAGES = 10_000


class OneMention(Struct, forbid_unknown_fields=True):
    id: Id


class OnePair(Struct, forbid_unknown_fields=True):
    left: Id
    right: Id


async def send_messages(shards: Shards, body: Messages) -> Receipt:
    """Adds or replaces mentions, or takes any other message of the input topic. If one is unreadable, none is taken."""
    if not 0 < len(body) <= MAX_MESSAGES:
        raise InputError(f"the body holds {len(body):,} messages. Send from 1 to {MAX_MESSAGES:,} at a time.", "limit")
    return await _submit(shards, await asyncio.to_thread(_decoded, body, shards.backend.config.input))


async def delete_mention(shards: Shards, query: OneMention) -> Receipt:
    """Erases a mention with its edges and judgements. An unknown id changes nothing."""
    return await _submit(shards, [Delete(query.id)])


async def judge(shards: Shards, body: JudgedPair) -> Receipt:
    """Stores a judgement on two stored mentions, unless it contradicts others."""
    judgement = checked((MustLink if body.same else CannotLink)(body.left, body.right))
    left_shard, _ = await shards.find(AskMention(body.left))
    right_shard, _ = await shards.find(AskMention(body.right))
    if left_shard != right_shard:
        raise InputError(
            f'"{body.left}" is in shard {left_shard} and "{body.right}" in shard {right_shard}, so they can never be '
            f"one entity. To join them, give both the same {shards.backend.config.kafka.shard_by}.",
            "shard",
        )
    await shards.ask(left_shard, AskToJudge(body))
    return await _submit(shards, [judgement])


async def forget(shards: Shards, query: OnePair) -> Receipt:
    """Withdraws the judgement on a pair, if there is one."""
    return await _submit(shards, [checked(Forget(query.left, query.right))])


def _decoded(messages: Sequence[Any], config: InputConfig) -> list[Operation]:
    operations = []
    for position, message in enumerate(messages):
        try:
            operations.append(checked(decode_message(bytes(message), None, config)))
        except InputError as error:
            place = f"message {position + 1} of {len(messages)}, so none was taken: " if len(messages) > 1 else ""
            raise RefusedError(400, error.cause, f"{place}{error}", position) from None
    return operations


async def _submit(shards: Shards, operations: Sequence[Operation]) -> Receipt:
    applied = await asyncio.to_thread(shards.backend.submit, operations)
    if applied is None:
        return Receipt(len(operations), False, [], [])
    if len(applied.refusals) == len(operations):
        raise applied.refusals[0].error
    refused = [input_failure(error, position) for position, error in applied.refusals]
    return Receipt(len(operations) - len(refused), True, fitting(applied.changes), refused)
