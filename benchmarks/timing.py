"""Times calls side by side."""

import math
import time
from collections.abc import Callable

Call = Callable[[], object]


def best_times(*calls: Call, seconds: float = 4.0) -> list[float]:
    """The shortest time of each call. They take turns, in short bursts, so that a busy spell slows them alike."""
    for call in calls:
        call()
    best, deadline, rounds = [math.inf] * len(calls), time.perf_counter() + seconds, 0
    while rounds < 2 or time.perf_counter() < deadline:
        rounds += 1
        for index, call in enumerate(calls):
            burst_end = time.perf_counter() + 0.03
            while (start := time.perf_counter()) < burst_end:
                call()
                best[index] = min(best[index], time.perf_counter() - start)
    return best
