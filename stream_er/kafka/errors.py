"""What can go wrong between stream-er and a broker."""

from stream_er.errors import StateError, StreamErError

ACCEPT_LOSS = "start the worker once with --accept-loss"


class BrokerError(StreamErError):
    """The broker refuses something, and trying again will not help."""


class UnavailableError(BrokerError):
    """The broker did not answer, or this writer was fenced. What was under way may or may not have happened."""


class LoginError(BrokerError):
    """The broker, or the service that hands out its tokens, refuses the credentials."""


class LostDataError(BrokerError):
    """Messages that were needed are gone: they expired, or their topic was deleted."""


class RebuildNeededError(StateError):
    """The state cannot be brought up to date, and is to be made anew from the changelog."""


class StateAheadError(RebuildNeededError):
    """The state holds a transaction that the changelog lacks."""

    def __init__(self) -> None:
        super().__init__("the brokers have lost the last transaction that the state holds")


class SequenceError(StreamErError):
    """A subscriber found another `seq` than the next one."""

    def __init__(self, shard: int, expected: int, found: int) -> None:
        cause = (
            "The changes between have expired; load the entities topic, and pass on_gap to go on."
            if found > expected
            else "The app has been started afresh; subscribe with a new group."
        )
        super().__init__(f"shard {shard} continues with seq {found}, where {expected} was due. {cause}")
        self.shard, self.expected, self.found = shard, expected, found
