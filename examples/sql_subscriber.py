"""Keeps a SQL table of mention -> entity current.

python examples/sql_subscriber.py entities.db --brokers 127.0.0.1:9092
"""

import argparse
import sqlite3
from contextlib import closing

import stream_er

SCHEMA = """
-- Shards are not in step, so a mention that moves between two has a row in each for a moment.
CREATE TABLE IF NOT EXISTS assignments (
    mention TEXT, shard INTEGER, entity TEXT NOT NULL, PRIMARY KEY (mention, shard)
);
CREATE INDEX IF NOT EXISTS assignments_by_entity ON assignments (entity);
CREATE TABLE IF NOT EXISTS progress (shard INTEGER PRIMARY KEY, seq INTEGER NOT NULL);
"""


def apply(database: sqlite3.Connection, change: stream_er.Change) -> None:
    """The `seq` commits with the rows, so a change that comes again after a crash is skipped."""
    with database:
        last = database.execute("SELECT seq FROM progress WHERE shard = ?", (change.shard,)).fetchone()
        if last and change.seq <= last[0]:
            return
        # The entity is named too, as the mention may have been seen in its next entity already.
        gone = [(mention, change.entity) for mention in change.removed]
        database.executemany("DELETE FROM assignments WHERE mention = ? AND entity = ?", gone)
        rows = [(mention, change.shard, change.entity) for mention in change.members]
        database.executemany("REPLACE INTO assignments VALUES (?, ?, ?)", rows)
        database.execute("REPLACE INTO progress VALUES (?, ?)", (change.shard, change.seq))


def main() -> None:
    parser = argparse.ArgumentParser(description="Keeps a SQL table of mention -> entity current.")
    parser.add_argument("database")
    parser.add_argument("--brokers", required=True)
    parser.add_argument("--app", default="stream-er")
    parser.add_argument("--group", default="sql-subscriber")
    parser.add_argument("--until-idle", type=float, metavar="SECONDS")
    args = parser.parse_args()
    with closing(sqlite3.connect(args.database)) as database:
        database.executescript(SCHEMA)
        for change in stream_er.subscribe(args.brokers, args.app, group=args.group, idle_timeout=args.until_idle):
            apply(database, change)


if __name__ == "__main__":
    main()
