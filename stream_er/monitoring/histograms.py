"""A histogram that takes a whole array at once. prometheus-client's costs a call for each of a batch's many pairs."""

import threading
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString


class BulkHistogram(Collector):
    def __init__(self, name: str, summary: str, bounds: Sequence[float]) -> None:
        self._name = name
        self._summary = summary
        self._bounds = np.array([*bounds, np.inf])
        self._counts = np.zeros(len(self._bounds), np.int64)
        self._sum = 0.0
        self._lock = threading.Lock()

    def observe(self, values: ArrayLike) -> None:
        array = np.asarray(values, float)
        array = array[np.isfinite(array)]
        counts = np.bincount(self._bounds.searchsorted(array), minlength=len(self._bounds))
        with self._lock:
            self._counts += counts
            self._sum += float(array.sum())

    def collect(self) -> Iterator[HistogramMetricFamily]:
        with self._lock:
            counts, total = self._counts.cumsum().tolist(), self._sum
        buckets = [(floatToGoString(bound), count) for bound, count in zip(self._bounds, counts, strict=True)]
        yield HistogramMetricFamily(self._name, self._summary, buckets=buckets, sum_value=total)
