"""How contenders are timed: in turn, and only on runs that are right."""

import math
import os
import resource
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

from cases import Values

T = TypeVar("T")

TOLERANCE = 1e-7


class WrongAnswerError(Exception):
    """A contender missed a reference value, so its time means nothing."""


@dataclass(frozen=True)
class Lap:
    seconds: float
    values: Values


@dataclass(frozen=True)
class Contender:
    name: str
    run: Callable[[], Lap]
    reference: Values

    def seconds(self) -> float:
        return checked(self.name, self.run(), self.reference)


def now() -> float:
    """Seconds on the wall clock, or with BENCHMARK_CLOCK=cpu those that this process and its children have used."""
    if os.environ.get("BENCHMARK_CLOCK") != "cpu":
        return time.perf_counter()
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def checked(name: str, lap: Lap, reference: Values) -> float:
    for kind, wanted in reference:
        found = [float(value) for other, value in lap.values if other == kind]
        if not any(math.isclose(value, wanted, rel_tol=TOLERANCE) for value in found):
            raise WrongAnswerError(f"{name} missed {kind} {wanted:.10g}; it found {found}")
    return lap.seconds


def race(rounds: int, *contenders: Contender) -> list[float]:
    """Each one's median time. They take turns, so that a change in the machine's load falls on all alike."""
    _warm_up, *laps = [[contender.seconds() for contender in contenders] for _ in range(rounds + 1)]
    return [statistics.median(times) for times in zip(*laps, strict=True)]


def in_fresh_process(function: Callable[..., T], *arguments: Any) -> tuple[T, int]:
    """The result, and the peak resident bytes of that process or of its largest child."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., T], *arguments: Any) -> tuple[T, int]:
    result = function(*arguments)
    # For the process itself, getrusage would count what its parent held.
    own = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return result, 1024 * max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
