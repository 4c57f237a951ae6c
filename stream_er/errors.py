"""Errors whose message is meant for the user: the value, the likely cause and the remedy."""


class StreamErError(Exception):
    """The base of every error that stream-er raises on purpose."""


class ConfigError(StreamErError):
    """The configuration or the model cannot be used."""


class InputError(StreamErError):
    """A file or a message cannot be read. `cause` is one of a few short words, fit to label a metric."""

    def __init__(self, message: str, cause: str = "invalid") -> None:
        super().__init__(message)
        self.cause = cause


class ContradictionError(InputError):
    """A judgement contradicts stored ones. `chain` lists those as (kind, left, right)."""

    def __init__(self, message: str, chain: tuple[tuple[str, str, str], ...]) -> None:
        super().__init__(message, "contradiction")
        self.chain = chain


class NotFoundError(StreamErError):
    """No mention or entity has this id."""


class StateError(StreamErError):
    """The state folder cannot be opened, read or written."""


class StateLockedError(StateError):
    """Another process has the state folder open."""


class CorruptStateError(StateError):
    """RocksDB finds the state folder damaged."""
