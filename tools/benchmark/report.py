"""Timing, and printing Markdown tables."""

import gc
import math
import platform
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np

from raypoly_addon import Hits, World

ENGINES = ("compiled", "numpy")
COMPARED = ("", "ms", "against, ms", "ratio", "goal")  # the header for rows from `compared`
COMPARED_WITH_SHARE = (*COMPARED, "careful, %", "goal")
Row = list[object]
_ANSWERS = ("ray", "target", "face", "distance", "position", "normal")
missed: list[str] = []


class Timed(NamedTuple):
    seconds: float
    answer: Any


def best_time(work: Callable[[], Any], repeats: int = 3) -> Timed:
    """The shortest of several runs, and the last one's answer."""
    times, answer = [], None
    for _ in range(repeats):
        answer = None
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return Timed(min(times), answer)


def race(works: Mapping[str, Callable[[], Any]], rounds: int = 3) -> dict[str, Timed]:
    """As `best_time`, but taking turns, so that a slow spell of the machine slows them all."""
    best: dict[str, Timed] = {}
    for _ in range(rounds):
        for name, work in works.items():
            earlier = best.pop(name, (math.inf,))[0]
            seconds, answer = best_time(work, 1)
            best[name] = Timed(min(earlier, seconds), answer)
    return best


@contextmanager
def one_thread() -> Iterator[None]:
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        yield
    finally:
        numba.set_num_threads(before)


def require(holds: object, claim: str) -> None:
    if not holds:
        raise SystemExit(f"Wrong answers: it is not so that {claim}")


def require_same(first: Hits, second: Hits, claim: str, fields: Sequence[str] = _ANSWERS) -> None:
    require(all(np.array_equal(getattr(first, f), getattr(second, f)) for f in fields), claim)


def peak_megabytes(work: Callable[[], Any]) -> tuple[float, Any]:
    """NumPy reports its arrays to tracemalloc, and the compiled kernels allocate nothing."""
    gc.collect()
    tracemalloc.start()
    answer = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6, answer


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = (_rounded(cell) if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|", flush=True)


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def goal(name: str, values: Sequence[float], least: float = 0, most: float = 0) -> list[Any]:
    """A table row, which is also noted if any value falls short."""
    limit = f"≤ {most:g}" if most else f"≥ {least:g}"
    if any(value < least or (most and value > most) for value in values):
        missed.append(name)
    return [name, *map(float, values), limit]


def compared(name: str, ours: float, theirs: float, most: float) -> Row:
    return [name, ours * 1e3, theirs * 1e3, *goal(name, [ours / theirs], most=most)[1:]]


def careful_share(world: World, work: Callable[[], object], ray_count: int) -> float:
    """In percent: the path segments that `work` leaves to the careful path, over its rays."""
    before = world.careful.rays
    work()
    return 100 * (world.careful.rays - before) / ray_count


def with_share(row: Row, share: float) -> Row:
    """A row from `compared`, for the header COMPARED_WITH_SHARE."""
    _, *cells = goal(f"{row[0]}: careful path", [share], most=1)
    return [*row, *cells]


def processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
