"""A Faust app that reports merges and splits.

STREAM_ER_BROKERS=127.0.0.1:9092 python examples/faust_app.py worker --without-web
"""

import os

from stream_er.kafka.faust_changes import CommittedApp, changes_topic, typed_changes

NAME = os.environ.get("STREAM_ER_KAFKA__APP", "stream-er")

app = CommittedApp(
    f"{NAME}-reports",
    broker=f"kafka://{os.environ['STREAM_ER_BROKERS']}",
    topic_disable_leader=True,
    worker_redirect_stdouts=False,
)


@app.agent(changes_topic(app, NAME))
async def report(stream):
    async for change in typed_changes(stream):
        if change.type in ("merged", "split") and change.members:
            print(f"{change.type}: {change.entity} is now {list(change.members)}", flush=True)


if __name__ == "__main__":
    app.main()
