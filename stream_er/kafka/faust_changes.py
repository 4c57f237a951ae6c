"""Typed changes for a user's own Faust app. Make the app a `CommittedApp`, or it reads aborted transactions too."""

from collections.abc import AsyncIterable, AsyncIterator
from typing import Any

from stream_er.config.kafka import KafkaConfig
from stream_er.kafka.change_parts import ChangeJoiner
from stream_er.kafka.router.faust_hooks import CommittedApp
from stream_er.kafka.topics import topic_name
from stream_er.model import Change

__all__ = ["CommittedApp", "changes_topic", "typed_changes"]


def changes_topic(faust_app: CommittedApp, app: str = KafkaConfig().app) -> Any:
    """The topic for an agent, whose stream `typed_changes` decodes."""
    return faust_app.topic(topic_name(KafkaConfig(app=app), "changes"), key_serializer="raw", value_serializer="raw")


async def typed_changes(stream: AsyncIterable[bytes]) -> AsyncIterator[Change]:
    joiner = ChangeJoiner()
    async for value in stream:
        if change := joiner.change(value):
            yield change
