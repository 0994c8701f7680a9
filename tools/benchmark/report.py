"""Timing, and printing Markdown tables."""

import gc
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from typing import Any

ENGINES = ("compiled", "numpy")
missed: list[str] = []


def best_time(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest of several runs, and the last one's answer."""
    times, answer = [], None
    for _ in range(repeats):
        answer = None
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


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
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|", flush=True)


def goal(name: str, values: Sequence[float], least: float = 0, most: float = 0) -> list[Any]:
    """A table row, which is also noted if any value falls short."""
    limit = f"≤ {most:g}" if most else f"≥ {least:g}"
    if any(value < least or (most and value > most) for value in values):
        missed.append(name)
    return [name, *map(float, values), limit]
