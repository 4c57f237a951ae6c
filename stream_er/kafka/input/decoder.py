"""From an input message to its operation, or to the reason why it has none."""

import logging
import traceback

from stream_er.config.input import InputConfig
from stream_er.errors import InputError, StateError, StreamErError
from stream_er.formats.messages.topic_decoder import Decoder, RegistryUnavailableError, source_topics
from stream_er.kafka.client.transport import UNREADABLE_HEADER, Message
from stream_er.kafka.input.dead_letters import DECODED_HEADER
from stream_er.model import Operation

ENVIRONMENT_ERRORS = (StateError, RegistryUnavailableError, OSError, MemoryError, ImportError)
"""No message is to blame for these, so they stop the worker instead of making a dead letter."""

_log = logging.getLogger(__name__)


class Decoders:
    def __init__(self, config: InputConfig, mentions_topic: str) -> None:
        self.topics = list(dict.fromkeys([mentions_topic, *source_topics(config)]))
        self._by_topic = {topic: Decoder(config, topic) for topic in self.topics}
        # Decoding has made it longer: names are flattened, and members state all their marks.
        roomy = InputConfig(
            max_record_bytes=min(config.max_record_bytes * 16, 2**30),
            max_fields=config.max_fields + 16,
            max_members=config.max_members + 1,
            max_depth=max(config.max_depth, 16),
            max_improve_work=config.max_improve_work,
        )
        self._decoded = Decoder(roomy, mentions_topic)

    def decode(self, message: Message) -> Operation | InputError:
        """Raises RegistryUnavailableError if the message must wait for its schema."""
        if message.header(UNREADABLE_HEADER) is not None:
            return InputError("it, or a message in its batch, has a header whose name is not UTF-8.", "encoding")
        is_decoded = message.header(DECODED_HEADER) is not None
        try:
            decode = self._decoded if is_decoded else self._by_topic[message.topic]
            return decode(message.value, message.key, message.headers)
        except InputError as error:
            return error
        except ENVIRONMENT_ERRORS:
            raise
        except Exception as error:
            return internal_error(error)


def internal_error(error: Exception) -> InputError:
    if isinstance(error, StreamErError):  # such as the user's own scorer failing on this record
        return InputError(str(error), "unresolvable")
    trace = "".join(traceback.format_exception(error))
    _log.error("a message met a fault in stream-er, and becomes a dead letter", extra={"contents": trace})
    return InputError(
        f"stream-er failed on this message ({type(error).__name__}: {error}). Please report it.", "internal"
    )
