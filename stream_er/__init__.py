"""Streaming incremental entity resolution.

`resolve` takes DataFrames, `Resolver` is the engine, and `subscribe` reads its changes from Kafka.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stream_er.config import Config
    from stream_er.config.loader import load_config
    from stream_er.errors import ConfigError, ContradictionError, InputError, NotFoundError, StateError, StreamErError
    from stream_er.frames import Result, resolve
    from stream_er.frames.spark_frames import resolve_on_spark
    from stream_er.kafka.subscriber import subscribe
    from stream_er.learning.quality.verdict import assess
    from stream_er.learning.questions.teacher import Auditor, Teacher
    from stream_er.matching.trained_model import Model
    from stream_er.model import (
        CannotLink,
        Change,
        Delete,
        Edge,
        Entity,
        Forget,
        Improve,
        Mention,
        MustLink,
        Nested,
        Operation,
    )
    from stream_er.resolver import Resolver
    from stream_er.view import View

__all__ = [
    "Auditor",
    "CannotLink",
    "Change",
    "Config",
    "ConfigError",
    "ContradictionError",
    "Delete",
    "Edge",
    "Entity",
    "Forget",
    "Improve",
    "InputError",
    "Mention",
    "Model",
    "MustLink",
    "Nested",
    "NotFoundError",
    "Operation",
    "Resolver",
    "Result",
    "StateError",
    "StreamErError",
    "Teacher",
    "View",
    "assess",
    "load_config",
    "resolve",
    "resolve_on_spark",
    "subscribe",
]

_HOMES = {
    "Auditor": "learning.questions.teacher",
    "Config": "config",
    "Model": "matching.trained_model",
    "Resolver": "resolver",
    "Result": "frames",
    "Teacher": "learning.questions.teacher",
    "View": "view",
    "assess": "learning.quality.verdict",
    "load_config": "config.loader",
    "resolve": "frames",
    "resolve_on_spark": "frames.spark_frames",
    "subscribe": "kafka.subscriber",
}


def __getattr__(name: str) -> Any:
    """Loads a name on first use, so that the command line and a subscriber do not pay for the engine."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES.get(name, "errors" if name.endswith("Error") else "model")
    return getattr(import_module(f"{__name__}.{home}"), name)
