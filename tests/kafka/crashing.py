"""`python -m tests.kafka.crashing worker ...` is stream-er with a trap between every two steps of the commit.

The file that TRAP_FILE names holds a step and a signal. The first process to reach that step sends itself the signal.
With DISK_FIRST set, RocksDB is written before Kafka and nothing is repaired, which the fault test must notice.
With LOSE_COMMITS set, a batch of input is taken for committed though it is not, as when a broker loses a commit.
"""

import faulthandler
import os
import signal
import sys
from pathlib import Path

from msgspec.structs import replace

from stream_er.cli.main import main
from stream_er.kafka.changelog import publisher, repair
from stream_er.kafka.changelog.publisher import Extras, Publisher
from stream_er.kafka.router import forwarder

WORKER_STEPS = ("resolved", "begun", "half-sent", "sent", "committed", "written")
ROUTER_STEPS = ("half-forwarded", "forwarded", "tabled")


def trap(step, before=lambda: None):
    file = Path(os.environ["TRAP_FILE"])
    try:
        wanted, name = file.read_text().split()
        if wanted != step:
            return
        before()
        file.rename(file.with_suffix(f".{os.getpid()}"))
    except FileNotFoundError:
        return
    os.kill(os.getpid(), signal.Signals[name])


def spring(file, step, signal_name):
    """Sets the trap. Returns what gives the id of the process that has walked into it, once one has."""
    for mark in file.parent.glob(f"{file.name}.*"):
        mark.unlink()
    draft = file.with_name("draft")
    draft.write_text(f"{step} {signal_name}")
    draft.rename(file)
    return lambda: next((int(mark.suffix[1:]) for mark in file.parent.glob(f"{file.name}.*")), None)


class TrappedWriter:
    def __init__(self, writer):
        self._writer = writer

    def __getattr__(self, name):
        return getattr(self._writer, name)

    def begin(self):
        trap("resolved")
        self._writer.begin()
        trap("begun")

    def send(self, *arguments):
        self._writer.send(*arguments)
        trap("half-sent", self._writer.flush)

    def commit(self, offsets):
        trap("sent", self._writer.flush)
        if os.environ.get("LOSE_COMMITS") and offsets:
            self._writer.flush()
            return self._writer._last.value.offset if hasattr(self._writer, "_last") else self._writer._last_offset
        end = self._writer.commit(offsets)
        trap("committed")
        return end


class TrappedRouterWriter(TrappedWriter):
    def send(self, *arguments):
        self._writer.send(*arguments)
        trap("half-forwarded", self._writer.flush)

    def flush(self):
        self._writer.flush()
        trap("forwarded")


def set_traps():
    open_writer, publish, forward = publisher.open_writer, Publisher.publish, forwarder.Forwarder.forward

    def trapped_publish(self, pending, checkpoint=None, extras=None):
        if os.environ.get("DISK_FIRST") and pending.changes:
            checkpoint = replace(checkpoint or self.replica.checkpoint, seq=pending.changes[-1].seq)
            bookmark = self.replica.bookmark
            self.replica.commit(pending, replace(bookmark, checkpoint=checkpoint))
            self.replica.bookmark = bookmark
            self.replica.bookmark = self.transact(pending, checkpoint, extras or Extras())
        else:
            publish(self, pending, checkpoint, extras)
        trap("written")

    def trapped_forward(*arguments):
        yield from forward(*arguments)
        trap("tabled")

    if os.environ.get("DISK_FIRST"):
        repair._confirmed = lambda publisher: None
    publisher.open_writer = lambda *arguments: TrappedWriter(open_writer(*arguments))
    forwarder.open_writer = lambda *arguments: TrappedRouterWriter(open_writer(*arguments))
    Publisher.publish, forwarder.Forwarder.forward = trapped_publish, trapped_forward


if __name__ == "__main__":
    faulthandler.register(signal.SIGUSR1)  # shows where a process that hangs is
    set_traps()
    sys.exit(main())
