"""The readers' notices, each said once although a file may be opened twice."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from stream_er.cli.narration import printable
from stream_er.embedded.progress import say


class _Once(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(printable(message))


@contextmanager
def notices_once() -> Iterator[None]:
    logger, handler = logging.getLogger("stream_er.formats"), _Once()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
