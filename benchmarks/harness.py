"""Timing and memory for the benchmarks. A target is a ratio to a peer measured in the same run."""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Timing:
    wall: float
    cpu: float
    result: Any = None


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def measure(name: str, job: Callable[[], Any], repeats: int = 1) -> Timing:
    """Run a job, and print the quickest of its runs. CPU time includes finished child processes."""
    timings = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), _cpu_seconds()
        result = job()
        timings.append(Timing(time.perf_counter() - wall, _cpu_seconds() - cpu, result))
    best = min(timings, key=lambda timing: timing.wall)
    print(f"{name}: {best.wall:.3f} s wall, {best.cpu:.3f} s CPU", flush=True)
    return best


def peak_memory_gb() -> float:
    """The largest resident size so far of this process or of any finished child."""
    who = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(each).ru_maxrss for each in who)
    return peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def verdict(name: str, value: float, *, at_most: float | None = None, at_least: float = 0) -> bool:
    """Print a figure beside its target, and say whether the target is met."""
    met = value >= at_least and (at_most is None or value <= at_most)
    target = f"at least {at_least:g}" if at_most is None else f"at most {at_most:g}"
    print(f"{name}: {value:.3g} (target {target}): {'met' if met else 'MISSED'}", flush=True)
    return met
