"""Spreading a kernel over the processor's cores.

Numba's own threading layers are process-wide: OpenMP kills a forked child, and `workqueue` aborts
when two threads call in. So kernels release the interpreter's lock instead, and run on plain
threads that end with the call.
"""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

import numba

_RAYS_A_START_COSTS = 800  # starting a thread takes as long as casting this many rays
_LEAST_SHARE = 1024
_SHARES_A_THREAD = 8
_this_thread = threading.local()
_Task = TypeVar("_Task")
_Answer = TypeVar("_Answer")


def most_threads() -> int:
    """How many threads may run: NUMBA_NUM_THREADS, or what the program has since told Numba."""
    try:
        numba.threading_layer()
    except ValueError:  # asking for the number would start that layer
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


def threads_for(ray_count: int) -> int:
    """How many threads are worth starting, for as much work as casting this many rays.

    They are started in turn, so beyond the square root they cost more than they save.
    """
    if getattr(_this_thread, "has_a_share", False):
        return 1  # the other cores have theirs
    affordable = math.isqrt(ray_count // _RAYS_A_START_COSTS)
    return min(most_threads(), affordable) if affordable > 1 else 1


def shares_of(count: int, threads: int, largest: int) -> list[range]:
    """Cut `range(count)` into several shares a thread, so that none gets all the hard ones."""
    size = largest
    if threads != 1:
        even_size = count // (_SHARES_A_THREAD * threads)
        size = min(max(even_size, _LEAST_SHARE), largest)
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def share_out(
    work: Callable[[_Task], _Answer], tasks: Sequence[_Task], threads: int
) -> list[_Answer]:
    """The answers of `work` to the tasks, in order. Each thread takes the next when it is free.

    After an error no more tasks are begun, and the first error is raised here.
    """
    if threads == 1 or len(tasks) <= 1:
        return [work(task) for task in tasks]
    waiting = iter(range(len(tasks)))
    answers = {}
    errors: list[BaseException] = []

    def take_tasks() -> None:
        try:
            _this_thread.has_a_share = True
            for number in waiting:
                if errors:
                    break
                answers[number] = work(tasks[number])
        except BaseException as error:
            errors.append(error)
        finally:
            _this_thread.has_a_share = False

    # This thread takes tasks too, beside those that it starts.
    started = []
    try:
        for _ in range(min(threads, len(tasks)) - 1):
            thread = threading.Thread(target=take_tasks, name="RayPoly")
            with suppress(RuntimeError):  # the system has no more threads, or Python is ending
                thread.start()
                started.append(thread)
        take_tasks()
    finally:
        for thread in started:
            thread.join()
    if errors:
        raise errors[0]
    return [answers[number] for number in range(len(tasks))]
