"""From what the client libraries raise or log to an error that names the cause."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from kafka import errors as kafka_errors

from stream_er.config.kafka import KafkaConfig
from stream_er.kafka.errors import BrokerError, LoginError, UnavailableError

USERNAME, PASSWORD = "KAFKA_SASL_USERNAME", "KAFKA_SASL_PASSWORD"

_ACL_HINT = "docs/reference/kafka.md lists the ACLs that each command needs."
_LOGIN_HINTS = {
    "OAUTHBEARER": "Check the token's issuer, audience and scope (kafka.oauth_parameters), kafka.oauth_extensions",
    "AWS_MSK_IAM": "Check that the AWS identity may kafka-cluster:Connect, and check kafka.aws_region",
}


@contextmanager
def explained(doing: str) -> Iterator[None]:
    """Turns kafka-python's errors into ours."""
    try:
        yield
    except (kafka_errors.KafkaError, RuntimeError) as error:
        raise broker_error(doing, str(error) or type(error).__name__) from error


def broker_error(doing: str, reason: str) -> BrokerError:
    """Goes by the text, as both libraries wrap the first error of a transaction in a general one."""
    if re.search("Authorization ?Failed|AUTHORIZATION_FAILED", reason):
        return BrokerError(f"the broker does not allow this user to {doing} ({reason}). {_ACL_HINT}")
    if re.search("TooLarge|TOO_LARGE", reason):
        return BrokerError(f"cannot {doing} ({reason}). Set kafka.max_message_bytes to what the topics take.")
    if "InvalidSessionTimeout" in reason:
        return BrokerError(f"cannot {doing}: kafka.session_seconds is outside the range that the broker allows.")
    return UnavailableError(f"cannot {doing}: {reason}")


def keep_last_words(network: Any) -> None:
    """A broker refuses a login and hangs up. If one read has both, as on a busy machine, kafka-python drops it all."""
    build_transport = network._manager._build_transport

    async def build(*arguments: Any, **options: Any) -> Any:
        transport = await build_transport(*arguments, **options)
        receive = transport._sock_recv

        def receive_data_first() -> tuple[bytes, Exception | None]:
            data, error = receive()
            return data, None if data else error  # the next read meets the end again

        transport._sock_recv = receive_data_first
        return transport

    network._manager._build_transport = build


class _RefusedError(kafka_errors.KafkaError):
    pass


class ConnectionFailures(logging.Handler):
    """kafka-python logs why each attempt to connect failed, tries again, and at last raises only a timeout."""

    def __init__(self, brokers: str, config: KafkaConfig) -> None:
        super().__init__()
        self._brokers, self._config = brokers, config
        self._reason = "no answer"

    def emit(self, record: logging.LogRecord) -> None:
        """Raising ends the attempts. A later one that the deadline cut short would hide the refusal."""
        if found := re.search(r"Bootstrap \w+ to \S+ failed: (.*) \(backoff", record.getMessage()):
            self._reason = found[1]
            if self._refusal(found[1]):
                raise _RefusedError(found[1])

    def explain(self, raised: Exception) -> BrokerError:
        reason = raised.args[0] if isinstance(raised, _RefusedError) else str(raised)
        return self._refusal(reason) or UnavailableError(
            f"cannot reach a Kafka broker at {self._brokers} ({self._reason}).\n"
            f"Check that it is running, and that it speaks {self._config.security_protocol} (kafka.security_protocol)."
        )

    def __enter__(self) -> Self:
        logging.getLogger("kafka.net.manager").addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("kafka.net.manager").removeHandler(self)

    def _refusal(self, reason: str) -> BrokerError | None:
        broker = f"the broker at {self._brokers}"
        if re.search("Authentication|SaslMechanism|IllegalSasl", reason):
            hint = _LOGIN_HINTS.get(self._config.sasl_mechanism, f"Check {USERNAME}, {PASSWORD}")
            return LoginError(f"{broker} refuses the login ({reason}). {hint} and kafka.sasl_mechanism.")
        if re.search("ALERT_(CERTIFICATE|BAD_CERTIFICATE|UNKNOWN_CA)", reason):
            return LoginError(
                f"{broker} wants a client certificate that it trusts ({reason}). Check kafka.ssl_certificate_file."
            )
        if "CERTIFICATE" in reason.upper():
            return BrokerError(f"TLS with {broker} failed ({reason}). Check kafka.ssl_ca_file.")
        return None
