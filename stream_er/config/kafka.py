"""The `[kafka]` table."""

from stream_er.config.section import Section


class KafkaConfig(Section, frozen=True):
    app: str = "stream-er"
    """The prefix of every topic, group and transactional id."""
