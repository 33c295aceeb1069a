"""What the benchmarks share."""

import time
import tracemalloc
from importlib import import_module, metadata


def best_of(tries, work, clock=time.process_time):
    """Return the least time that `work` takes, and its result."""
    seconds = []
    for _ in range(tries):
        began = clock()
        result = work()
        seconds.append(clock() - began)
    return min(seconds), result


def best_in_turns(rounds, turns):
    """Return `best_of`'s time for each (tries, work). In turns, a slow spell hits them alike."""
    times = [[best_of(*turn)[0] for turn in turns] for _ in range(rounds)]
    return [min(seconds) for seconds in zip(*times, strict=True)]


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def peer(name):
    """Import a package to compare with, or say that it is missing and return None."""
    try:
        module = import_module(name)
    except ImportError:
        print(f"{name} is not installed, so it is left out. To have it: pip install '.[bench]'")
        return None
    print(f"with {name} {metadata.version(name)}")
    return module
