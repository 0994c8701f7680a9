"""Spreading a kernel over the processor's cores.

Numba's own threading layers are process-wide: OpenMP kills a forked child, and `workqueue` aborts
when two threads call in. So kernels release the interpreter's lock instead, and run on plain
threads that end with the call.
"""

import math
import threading
from collections.abc import Callable

import numba

_RAYS_A_START_COSTS = 400


def most_threads() -> int:
    """NUMBA_NUM_THREADS, or what the program has since told Numba."""
    try:
        numba.threading_layer()
    except ValueError:  # asking for the number would start that layer
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


def threads_for(ray_count: int) -> int:
    """Threads are started in turn, so beyond the square root they cost more than they save."""
    return max(min(most_threads(), math.isqrt(ray_count // _RAYS_A_START_COSTS)), 1)


def in_parallel(work: Callable[[int], None], count: int) -> None:
    """Call `work` with each number below `count`, all at once."""
    errors: list[Exception] = []

    def guarded(number: int) -> None:
        try:
            work(number)
        except Exception as error:
            errors.append(error)

    started = []
    try:
        for number in range(1, count):
            thread = threading.Thread(target=guarded, args=(number,), name="RayPoly")
            try:
                thread.start()
                started.append(thread)
            except RuntimeError:  # the system has no more threads, or Python is shutting down
                work(number)
        work(0)
    finally:
        for thread in started:
            thread.join()
    if errors:
        raise errors[0]
