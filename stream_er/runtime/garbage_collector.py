"""A batch makes many small objects and no cycles, so collecting garbage in the middle of it only costs time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    if not gc.isenabled():  # whoever paused it resumes it, in this thread or another
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
