"""Timing, memory and the rows of the results table."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    case: str
    target: str
    measured: str
    met: bool


def seconds(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each call's median time. The calls are warmed up once, and then take turns."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats + 1):
        for call, record in zip(calls, times, strict=True):
            start = time.perf_counter()
            call()
            record.append(time.perf_counter() - start)
    return [statistics.median(record[1:]) for record in times]


def peak_bytes(call: Callable[[], object]) -> int:
    """The most memory that `call` allocates at once, NumPy and pandas included."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
