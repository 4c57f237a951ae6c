"""Says once if most of a worker's first messages are refused for one cause, which is then a matter of set-up."""

import logging
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import msgspec

from stream_er.kafka.input.dead_letters import DeadLetter
from stream_er.values.headers import is_bookkeeping

_FEWEST, _FIRST = 20, 200
_ID_NAME = re.compile(r"(?i)(id|key|no|number|uuid|guid)$").search
_log = logging.getLogger(__name__)


class FirstRefusals:
    def __init__(self) -> None:
        self._messages = 0
        self._letters: list[DeadLetter] = []

    def see(self, messages: int, letters: Sequence[DeadLetter]) -> None:
        if self._messages >= _FIRST:
            return
        self._messages += messages
        self._letters += letters
        for (cause, topic), count in Counter((each.cause, each.topic) for each in self._letters).most_common(1):
            if count >= _FEWEST and 2 * count > self._messages:
                own = [each for each in self._letters if (each.cause, each.topic) == (cause, topic)]
                _log.error(
                    "%d of the first %d messages were refused, from %s for the cause %r. %s Then send them again: "
                    "stream-er dead-letters --resend, with this worker's --brokers and --app.",
                    *(count, self._messages, topic, cause, _remedy(cause, own)),
                    extra={"contents": own[0].error},
                )
                self._messages = _FIRST
        if self._messages >= _FIRST:
            self._letters = []


def _remedy(cause: str, letters: Sequence[DeadLetter]) -> str:
    if cause != "id":
        return "stream-er dead-letters shows why. Mend [input] of the configuration, or the producer."
    columns: Counter[str] = Counter()
    for letter in letters[:_FIRST]:
        with suppress(msgspec.DecodeError):
            record = msgspec.json.decode(letter.value or "", type=dict)
            columns.update(
                name for name, value in record.items() if value and _ID_NAME(name) and not is_bookkeeping(name)
            )
    flag = shlex.quote(f"--id-column={columns.most_common(1)[0][0]}") if columns else "--id-column and its name"
    return f"They have no id. Start the worker again with {flag}."
