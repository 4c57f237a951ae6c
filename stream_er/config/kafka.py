"""The `[kafka]` table. Passwords are not in it: they come from the environment."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from stream_er.config.section import Section

Positive = Annotated[int, Meta(ge=1)]

RESERVED_SETTINGS = frozenset(
    {
        *("acks", "auto_offset_reset", "bootstrap_servers", "enable_auto_commit", "enable_idempotence"),
        *("group_id", "group_instance_id", "isolation_level", "partition_assignment_strategy", "transactional_id"),
    }
)
"""Client settings that exactly-once delivery rests on."""


class KafkaConfig(Section, frozen=True):
    app: str = "stream-er"
    """The prefix of every topic, group and transactional id."""
    shards: Annotated[int, Meta(ge=1, le=1024)] = 1
    shard_by: str | None = None
    """The field whose value decides a mention's shard."""
    transport: Literal["auto", "kafka-python", "confluent-kafka"] = "auto"
    batch_size: Positive = 2_000
    """The most messages in one transaction."""
    session_seconds: Annotated[float, Meta(ge=1, le=1800)] = 6
    """How long a silent worker keeps its shards."""
    input_partitions: Positive = 1
    replication_factor: Positive | None = None
    """Of the topics that are created; by default the broker's."""
    max_message_bytes: Annotated[int, Meta(ge=16_384, le=64 << 20)] = 32 << 20
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM"] = "PLAIN"
    oauth_token_url: str | None = None
    """The token endpoint of an OIDC provider, for OAUTHBEARER."""
    oauth_parameters: dict[str, str] = {}
    """Added to the request for a token, such as `scope` or `audience`."""
    oauth_extensions: dict[str, str] = {}
    """Sent to the broker with the token, such as Confluent Cloud's `logicalCluster`."""
    aws_region: str | None = None
    ssl_ca_file: str | None = None
    ssl_certificate_file: str | None = None
    ssl_key_file: str | None = None
    client: dict[str, str | int | float | bool] = {}
    """Any other setting of kafka-python or librdkafka. Each client is given those that it knows."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}", self.app):
            raise ValueError(f"the app name {self.app!r} cannot start a topic's name; use letters, digits, . _ and -")
        if self.shards > 1 and not self.shard_by:
            raise ValueError(f"{self.shards} shards need shard_by, the field that decides a mention's shard")
        if reserved := [key for key in self.client if key.replace(".", "_") in RESERVED_SETTINGS]:
            raise ValueError(f"the client setting {reserved[0]} cannot be changed, as delivery rests on it")
        if {"security.protocol", "security_protocol"} & self.client.keys():
            raise ValueError("security_protocol belongs in [kafka], not in [kafka.client]")
        if self.oauth_token_url and not re.match(r"https?://[^@/\s]+(/\S*)?$", self.oauth_token_url):
            raise ValueError("oauth_token_url must start with https:// or http://, and hold no password or blank")
        for name, value in self.oauth_extensions.items():
            if not re.fullmatch("[A-Za-z]+", name) or not (value and value.isascii() and value.isprintable()):
                raise ValueError(f"the extension {name!r} needs a name of letters and a value of printable ASCII")
