"""Becoming a shard's writer: fence the last one, and then catch up with all that it committed."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from stream_er.errors import StateError
from stream_er.kafka.changelog.follower import Follower
from stream_er.kafka.changelog.publisher import Publisher
from stream_er.kafka.changelog.repair import check_unpublished, close_open_transactions, repair_outputs
from stream_er.kafka.changelog.replica import Replica
from stream_er.kafka.changelog.seed import seed_changelog
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.errors import LostDataError, StateAheadError
from stream_er.kafka.input.positions import recreated, report_loss
from stream_er.kafka.topics import OUTPUTS, Layout, Role, ensure_topic, topic_name


def ensure_outputs(cluster: Cluster) -> dict[Role, Layout]:
    """The topics that a shard writes to."""
    roles: tuple[Role, ...] = (*OUTPUTS, "routed") if cluster.config.shards > 1 else OUTPUTS
    return {role: ensure_topic(cluster, role) for role in roles}


def check_still_there(cluster: Cluster, replica: Replica, accept_loss: bool) -> None:
    """A topic that somebody has deleted is not created again behind their back."""
    if replica.bookmark and not accept_loss:
        own = {name for name in replica.checkpoint.topics if name.startswith(f"{cluster.config.app}.")}
        known = {topic_name(cluster.config, "changelog"), *own}
        for name in sorted(known - cluster.topics(known).keys()):
            report_loss(recreated(name), accept_loss)


@contextmanager
def taken_over(
    cluster: Cluster,
    replica: Replica,
    progress: Callable[[int, int], None],
    accept_loss: bool = False,
    on_repair: Callable[[int], None] = lambda changes: None,
) -> Iterator[Publisher]:
    check_still_there(cluster, replica, accept_loss)
    topics = ensure_outputs(cluster)
    # The follower is made first, as it refuses a state that does not belong here before anybody is fenced.
    with (
        closing(Follower(cluster, topics["changelog"], replica, accept_loss)) as follower,
        closing(Publisher(cluster, topics, replica)) as publisher,
    ):
        close_open_transactions(cluster, publisher)
        try:
            follower.catch_up(progress)
        except StateAheadError:
            check_unpublished(cluster, publisher)
            raise
        follower.close()
        if follower.seed:
            seed_changelog(publisher, follower.seed, progress)
        _check_history(cluster, topics, replica)
        on_repair(repair_outputs(cluster, publisher, accept_loss))
        yield publisher


def _check_history(cluster: Cluster, topics: dict[Role, Layout], replica: Replica) -> None:
    changes, changelog = topics["changes"].name, topics["changelog"].name
    if replica.checkpoint.seeding:
        raise StateError(
            f"the seeding of {changelog} was cut short. Start the worker that has the seed in its state folder first."
        )
    # A shard's first transaction has no changes, so not even an aborted one comes before the first checkpoint.
    if replica.bookmark is None and any(cluster.ends([(changes, replica.shard)]).values()):
        raise LostDataError(
            f"{changes} holds changes, and {changelog} is empty: it was deleted and re-created. Starting afresh would "
            "repeat ids and seq.\nStart a worker with --accept-loss on a state folder or a backup of this app. "
            "Or delete all of the app's topics, or use a new app name."
        )
