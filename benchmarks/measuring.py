"""What the benchmarks share: timing, peak memory, and scenarios."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from ambugym.core import Hospital


def hospital(*values: float, **parts: Any) -> Hospital:
    """From walk_in_rate, service_rate, servers, capacity and parking."""
    names = ("walk_in_rate", "service_rate", "servers", "capacity", "parking")
    return Hospital(**dict(zip(names, values, strict=True)), **parts)


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """The shortest time of several tries."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def alone(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Call a function in a new process. Gives its answer and that process's peak MiB (Linux)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    answer = function(*arguments)
    # getrusage would report the parent's peak, which a new process inherits.
    return answer, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def show(what: str, measured: str, target: str = "") -> None:
    """Print one figure."""
    print(f"{what:<46}{measured:<34}{f'target: {target}' if target else ''}".rstrip(), flush=True)
