"""A first run compiles the matcher's kernels. Meanwhile another process compiles the solver's, into the same cache."""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
from numba.core import event

from stream_er.runtime.cores import core_count
from stream_er.runtime.jit import can_keep_kernels


class _FirstCompilation(event.Listener):
    def __init__(self, stack: ExitStack, say: Callable[[str], None]) -> None:
        self._stack, self._say, self._has_come = stack, say, False

    def on_start(self, started: event.Event) -> None:
        if self._has_come:
            return
        self._has_come = True
        when = "once after installing" if can_keep_kernels() else "at every start"
        self._say(f"Compiling inner loops. This happens {when}, and takes about half a minute.")
        self._stack.callback(gc.set_threshold, *gc.get_threshold())
        _collect_seldom()
        is_first_run = started.data["dispatcher"].py_func.__module__.startswith("stream_er.matching")
        if is_first_run and core_count() > 1 and can_keep_kernels():
            environment, quiet = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}, subprocess.DEVNULL
            with suppress(OSError):  # this process then compiles them all
                helper = subprocess.Popen(
                    [sys.executable, "-m", __name__], env=environment, stdin=quiet, stdout=quiet, stderr=quiet
                )
                self._stack.enter_context(helper)
                self._stack.callback(helper.kill)

    def on_end(self, _: event.Event) -> None:
        return


@contextmanager
def compiling_ahead(say: Callable[[str], None]) -> Iterator[None]:
    with ExitStack() as stack, event.install_listener("numba:compile", _FirstCompilation(stack, say)):
        yield


def _collect_seldom() -> None:
    """The compiler makes millions of objects, and looking for cycles among them is a fair part of its time."""
    gc.set_threshold(200_000, 50, 50)


def _compile_solvers() -> None:
    """In the order in which a run first needs them."""
    from stream_er.bulk.component_solver import solve_rows
    from stream_er.bulk.graph_rows import join_within, trees
    from stream_er.config import Config
    from stream_er.solvers.heuristics.sparse import partition_graph
    from stream_er.store.cache.arena import Arena
    from stream_er.store.spans import Spans
    from stream_er.store.tables.ties import SCORED, SELF, pack

    rows = Spans.of([pack([(1, 1.0, SELF)]), pack([(2, 1.0, SELF), (1, 1.0, SCORED)])])
    partition_graph(2, [0], [1], [1.0])
    join_within(forest := np.full(2, -1), np.array([0]), np.array([1]), 2)
    trees(forest)
    solve_rows(rows, Config())
    (arena := Arena()).put(keys := np.array([1, 2]), rows)
    arena.find(keys)
    arena.shrink(0.5)


if __name__ == "__main__":
    _collect_seldom()
    _compile_solvers()
