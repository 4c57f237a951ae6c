"""A worker's thread for one shard. It owns the shard, follows it or leaves it alone, and recovers from faults."""

import logging
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from threading import Event
from typing import Literal

from stream_er.config import Config
from stream_er.errors import CorruptStateError, StateError
from stream_er.kafka.changelog.follower import Follower
from stream_er.kafka.changelog.replica import Replica
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.errors import RebuildNeededError, UnavailableError
from stream_er.kafka.topics import ensure_topic, topic_name
from stream_er.kafka.worker.membership import Membership
from stream_er.kafka.worker.owner import INSPECTION_SECONDS, Owner
from stream_er.kafka.worker.takeover import check_still_there, taken_over
from stream_er.monitoring.metrics import Metrics, Role
from stream_er.store.board import Board
from stream_er.store.database import holds_state

Duty = Literal["owner", "standby"] | None

_REPORT_SECONDS = 5
_QUIET_OFFSETS = 5
"""A state that lacks nothing is still a transaction marker or two behind."""
_log = logging.getLogger(__name__)


class DutyChangedError(Exception):
    """Cuts a long restore short."""


@dataclass(frozen=True)
class Setting:
    """What the shards of a worker share."""

    cluster: Cluster
    membership: Membership
    board: Board
    metrics: Metrics
    configured: Callable[[Config], Config]
    """The configuration to run with, given the state's own."""
    accept_loss: bool
    stopping: Event
    on_restore: Callable[[int, int, int], None]
    """Is told the shard, and how much of its restore is done and due."""


class Shard:
    def __init__(self, replica: Replica, setting: Setting) -> None:
        self.number = replica.shard
        self.role: Role | None = None
        self.trouble: str | None = None
        """Why it is cut off from the brokers."""
        self.progress = setting.metrics.progress(self.number)
        self._replica, self._setting = replica, setting
        self._accept_loss = setting.accept_loss
        self._reported = 0.0

    @property
    def duty(self) -> Duty:
        """A worker without a shard follows them all."""
        owned = self._setting.membership.shards
        if owned is None or self._setting.stopping.is_set():
            return None
        return "owner" if self.number in owned else None if owned else "standby"

    def run(self) -> None:
        """Until the worker stops. Raises what only a person can mend."""
        with closing(self._replica):
            while not self._setting.stopping.is_set():
                try:
                    self._do_duty()
                except UnavailableError as error:
                    self._setting.metrics.recovery()
                    if self.trouble is None or time.monotonic() - self._reported > 2 * _REPORT_SECONDS:
                        _log.warning("shard %d: %s; recovering", self.number, str(error).partition("\n")[0].rstrip("."))
                        self._reported = time.monotonic()
                    self._setting.stopping.wait(0.5 if self.trouble else 0.05)
                    self.trouble = "recovering from a failed request to the brokers"

    def _do_duty(self) -> None:
        replica, duty = self._replica, self.duty
        if duty != "owner":
            self.progress.stop()
        try:
            if duty == "owner":
                self._own()
            elif duty == "standby":
                self._follow()
            else:
                self._rest()
        except DutyChangedError:
            pass
        except RebuildNeededError as error:
            replica.reset(str(error))
        except CorruptStateError:
            cluster = self._setting.cluster
            if not any(cluster.ends([(topic_name(cluster.config, "changelog"), self.number)]).values()):
                raise
            replica.reset(f"the state in {replica.folder} is damaged", keep_copy=True)
        except StateError:
            if replica.bookmark is None or holds_state(replica.folder):
                raise
            replica.reset(f"the state in {replica.folder} has been deleted")

    def _own(self) -> None:
        setting, replica = self._setting, self._replica
        if not setting.membership.confirms(self.number):
            self._become("restoring")
            setting.stopping.wait(0.2)
            return
        restoring, metrics = self._restoring("owner"), setting.metrics
        with taken_over(setting.cluster, replica, restoring, self._accept_loss, metrics.repaired) as publisher:
            self._prepare()
            while self.duty == "owner":
                owner = Owner(setting.cluster, publisher, setting.board, metrics, self.progress, self._accept_loss)
                owner.run(lambda: self.duty == "owner", self._on_owning)

    def _on_owning(self) -> None:
        self._accept_loss = False  # it was meant for the loss that had happened, not for the next
        self._ready("owner")

    def _follow(self) -> None:
        cluster, replica = self._setting.cluster, self._replica
        check_still_there(cluster, replica, self._accept_loss)
        changelog = ensure_topic(cluster, "changelog")
        with closing(Follower(cluster, changelog, replica, self._accept_loss)) as follower:
            follower.catch_up(self._restoring("standby"), committed=True)
            self._prepare()
            self._ready("standby")
            inspected = time.monotonic()
            while self.duty == "standby":
                follower.follow(0 if replica.follow_switch() else 0.2)
                if time.monotonic() - inspected > INSPECTION_SECONDS:
                    topic = cluster.topics([changelog.name]).get(changelog.name)
                    if topic is None or topic.id != changelog.id:
                        raise UnavailableError(f"the topic {changelog.name} is not the one that it was")
                    follower.catch_up(lambda done, total: self._check_duty("standby"), committed=True)
                    self._ready("standby")
                    inspected = time.monotonic()

    def _rest(self) -> None:
        if self._setting.membership.shards is not None and not self._setting.stopping.is_set():
            self._replica.close()
            self._become(None)
            self.trouble = None
        self._setting.stopping.wait(0.05 if self._setting.membership.shards is None else 0.2)

    def _prepare(self) -> None:
        if self._replica.bookmark is None or self._replica.bookmark.whole:
            self._replica.configure(self._setting.configured(self._replica.resolver.config))
            self._replica.warm_up()

    def _ready(self, role: Role) -> None:
        resolver = self._replica.resolver
        self._replica.offer()
        self._setting.metrics.state(self.number, resolver.counters, resolver.store.size_bytes())
        if role != self.role:
            counters = resolver.counters
            _log.info(
                "shard %d: %s, with %d mentions at seq %d", self.number, role, counters.mentions, counters.last_seq
            )
        self._become(role)
        self.trouble = None

    def _become(self, role: Role | None) -> None:
        if role != self.role:
            self.role = role
            self._setting.metrics.role(self.number, role)

    def _check_duty(self, duty: Duty) -> None:
        if self.duty != duty:
            raise DutyChangedError

    def _restoring(self, duty: Duty) -> Callable[[int, int], None]:
        self._become("restoring")
        next_report = 0.0

        def report(done: int, total: int) -> None:
            nonlocal next_report
            self._check_duty(duty)
            self._setting.metrics.restore(self.number, done, total)
            self._setting.on_restore(self.number, done, total)
            if done < total > _QUIET_OFFSETS and time.monotonic() > next_report:
                _log.info("shard %d: restoring, %d of %d (%d%%)", self.number, done, total, 100 * done // total)
                next_report = time.monotonic() + _REPORT_SECONDS

        return report
