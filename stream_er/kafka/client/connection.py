"""From the `[kafka]` table and the environment to the settings of each client library."""

import logging
import os
import re
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka import errors as kafka_errors

from stream_er.config.kafka import KafkaConfig
from stream_er.errors import ConfigError
from stream_er.kafka.client.refusals import PASSWORD, USERNAME, ConnectionFailures, explained, keep_last_words
from stream_er.kafka.client.tls import KEY_PASSWORD, tls_context
from stream_er.kafka.client.tokens import TOKEN_MECHANISMS, Tokens, create_tokens
from stream_er.kafka.errors import UnavailableError

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:(?P<port>[0-9]{1,5}))?")
_PYTHON_CLIENTS = (KafkaAdminClient, KafkaConsumer, KafkaProducer)
_LIBRDKAFKA_NAMES = {
    "sasl_plain_username": "sasl.username",
    "sasl_plain_password": "sasl.password",
    "ssl_cafile": "ssl.ca.location",
    "ssl_certfile": "ssl.certificate.location",
    "ssl_keyfile": "ssl.key.location",
    "ssl_password": "ssl.key.password",
}

_LIBRDKAFKA_LOG = logging.getLogger("kafka.librdkafka")
_LIBRDKAFKA_LOG.disabled = True  # it calls a fencing fatal; whatever matters is raised as an error too

# At the debug level, kafka-python logs its settings with the password.
if not logging.getLogger("kafka").level:
    logging.getLogger("kafka").setLevel(logging.WARNING)


@dataclass(frozen=True)
class Connection:
    """Where the brokers are, and how to speak to them."""

    brokers: str
    config: KafkaConfig

    def __post_init__(self) -> None:
        for address in self.addresses:
            if not (found := _ADDRESS.fullmatch(address)) or int(found["port"] or 0) > 65535:
                shown = address.rpartition("@")[2]
                raise ConfigError(f"{shown!r} is not a broker's address. Write HOST:PORT, with commas between several.")
        for key, value in self.config.client.items():
            known = any(key.replace(".", "_") in client.DEFAULT_CONFIG for client in _PYTHON_CLIENTS)
            if not known and not _librdkafka_takes(key.replace("_", "."), value):
                raise ConfigError(f'no installed Kafka client takes "{key}" of [kafka.client] with this value.')
        for key, value in self.given().items():
            if isinstance(value, str) and any(type(c.DEFAULT_CONFIG.get(key)) in (int, float) for c in _PYTHON_CLIENTS):
                raise ConfigError(f'"{key}" of [kafka.client] must be a number.')
        settings = self.security() | self.given()
        if settings["security_protocol"].endswith("SSL"):
            tls_context(settings)

    @property
    def addresses(self) -> list[str]:
        return [address.strip() for address in self.brokers.split(",")]

    @cached_property
    def tokens(self) -> Tokens | None:
        mechanism = self.config.sasl_mechanism
        if str(self.given().get("sasl_mechanism")).upper() == "OAUTHBEARER":
            raise ConfigError(
                'sasl_mechanism = "OAUTHBEARER" belongs in [kafka], with oauth_token_url, and not in [kafka.client].'
            )
        if mechanism not in TOKEN_MECHANISMS:
            return None
        if not self.config.security_protocol.startswith("SASL"):
            raise ConfigError(f'{mechanism} is of no use without SASL. Set kafka.security_protocol to "SASL_SSL".')
        return create_tokens(self.config)

    def security(self) -> dict[str, Any]:
        """The TLS and SASL settings, as kafka-python names them."""
        config = self.config
        files = {
            "ssl_cafile": config.ssl_ca_file,
            "ssl_certfile": config.ssl_certificate_file,
            "ssl_keyfile": config.ssl_key_file,
        }
        for file in filter(None, files.values()):
            if not config.security_protocol.endswith("SSL"):
                raise ConfigError(
                    f'{file} is of no use without TLS. Set kafka.security_protocol to "SSL" or "SASL_SSL".'
                )
            if not Path(file).is_file():
                raise ConfigError(f"the TLS file {file} does not exist. Check the ssl_ keys of [kafka].")
        settings = files | {"security_protocol": config.security_protocol, "ssl_password": os.getenv(KEY_PASSWORD)}
        if self.tokens:
            settings |= {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": self.tokens}
        elif config.security_protocol.startswith("SASL") and "sasl_mechanism" not in self.given():
            if not os.getenv(USERNAME) or not os.getenv(PASSWORD):
                raise ConfigError(
                    f"{config.security_protocol} needs the environment variables {USERNAME} and {PASSWORD}."
                )
            settings["sasl_mechanism"] = config.sasl_mechanism
            settings |= {"sasl_plain_username": os.environ[USERNAME], "sasl_plain_password": os.environ[PASSWORD]}
        return {key: value for key, value in settings.items() if value}

    def given(self) -> dict[str, Any]:
        """`[kafka.client]`, as the Python clients spell it."""
        return {key.replace(".", "_"): _typed(key, value) for key, value in self.config.client.items()}

    def open(self, client: Any, patience: float = 10, **settings: Any) -> Any:
        """A client of kafka-python. Without a broker's answer in `patience` seconds, raises `UnavailableError`."""
        ours = {"client_id": self.config.app, "reconnect_backoff_max_ms": 1000, "bootstrap_timeout_ms": patience * 1000}
        given = self.given()
        if "client_id" in settings:
            given.pop("client_id", None)
        wanted = ours | {"metrics_enabled": False} | settings | self.security() | given
        known = {key: value for key, value in wanted.items() if key in client.DEFAULT_CONFIG}
        if self.tokens:
            self.tokens.current()  # inside the client, a failure would look like one of the broker
        with ConnectionFailures(self.brokers, self.config) as failures, ExitStack() as unless_opened:

            def network(**options: Any) -> Any:
                """A client that fails to connect would leave its thread running, and connecting."""
                made = client.DEFAULT_CONFIG["kafka_client"](**options)
                unless_opened.callback(made.close)
                keep_last_words(made)
                return made

            try:
                opened = client(bootstrap_servers=self.addresses, kafka_client=network, **known)
                unless_opened.pop_all()
                return opened
            except (kafka_errors.KafkaConfigurationError, ValueError, TypeError, RuntimeError) as error:
                raise ConfigError(f"kafka-python refuses its settings: {error}") from None
            except kafka_errors.KafkaError as error:
                raise failures.explain(error) from None

    def librdkafka(self, settings: dict[str, Any]) -> dict[str, Any]:
        ours = {"client.id": self.config.app, "reconnect.backoff.max.ms": 1000, "logger": _LIBRDKAFKA_LOG}
        security = {_LIBRDKAFKA_NAMES.get(key, key.replace("_", ".")): value for key, value in self.security().items()}
        if tokens := security.pop("sasl.oauth.token.provider", None):
            tokens.current()
            security["oauth_cb"] = tokens.for_librdkafka
        given = {key.replace("_", "."): value for key, value in self.config.client.items()}
        known = {key: value for key, value in given.items() if _librdkafka_takes(key, value)}
        return ours | settings | security | known | {"bootstrap.servers": ",".join(self.addresses)}


def subscribe_informed(consumer: Any, topic: str, listener: Any) -> None:
    """Left to itself, kafka-python may join before it knows the topic, and then hands out no partitions."""
    consumer.subscribe([topic], listener=listener)
    with explained(f"look up the topic {topic}"):
        if not consumer.partitions_for_topic(topic):
            raise UnavailableError(f"the topic {topic} has not reached every broker yet")


def _typed(key: str, value: Any) -> Any:
    """Values from the environment are text."""
    if not isinstance(value, str) or re.search("password|username|client.id|rack|version", key):
        return value
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value):
        return float(value) if "." in value else int(value)
    if re.fullmatch("compression.type", key) and value == "none":  # as librdkafka and Java say it
        return None
    return {"true": True, "false": False}.get(value.lower(), value)


@cache
def _librdkafka_takes(key: str, value: Any) -> bool:
    if not find_spec("confluent_kafka"):
        return False
    from confluent_kafka import KafkaException, Producer

    try:
        Producer({"log_level": 0, key: value})  # it has no broker, so it connects to nothing
    except (KafkaException, TypeError, ValueError) as error:
        # A setting that only lacks its companions is refused in other words.
        return not re.search("No such configuration property|Invalid value|outside allowed range", str(error))
    return True
