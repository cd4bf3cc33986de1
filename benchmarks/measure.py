"""Timing, peak memory and Markdown tables for every benchmark."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import psutil

T = TypeVar("T")


@dataclass(frozen=True)
class Measured(Generic[T]):
    value: T
    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    """Of the whole process since it started."""


def measure(function: Callable[..., T], /, *args: object, **kwargs: object) -> Measured[T]:
    """Call a function in this process."""
    started, cpu_started = time.perf_counter(), time.process_time()
    value = function(*args, **kwargs)
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    return Measured(value, seconds, cpu_seconds, _peak_megabytes())


def measure_in_child(function: Callable[..., T], /, *args: object, **kwargs: object) -> Measured[T]:
    """Call a function in a fresh process, so that the peak memory is its own.

    The function, its arguments and its value must pickle. Starting the process is not timed.
    """
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as child:
        return child.submit(partial(measure, function, *args, **kwargs)).result()


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) < 100 else f"{value:,.0f}"
    return f"{value:,}" if type(value) is int else str(value)


def _peak_megabytes() -> float:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset) / 1024**2
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
