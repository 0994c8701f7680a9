"""Standard input, output and error, any of which may be closed or full."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO


def say(message: str) -> None:
    """Print a line on standard error, if it can be written to."""
    if sys.stderr:
        with suppress(OSError):
            print(f"raypoly: {message}", file=sys.stderr, flush=True)


def shows_progress() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields what to call with the share that is done. Only a terminal shows it."""

    def show(share: float) -> None:
        if shows_progress():
            bar = f"[{'#' * int(30 * share):<30}] {share:.0%}"
            print(f"\r{label}{bar}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shows_progress():
            print("\r\x1b[K", end="", file=sys.stderr)


@contextmanager
def needing_blender() -> Iterator[None]:
    """Turns a failure to import bpy into a ValueError."""
    try:
        yield
    except ImportError as error:
        lead = "" if error.name == "bpy" else "Blender's bpy module did not load: "
        raise ValueError(f"{lead}{error}") from None


def standard_input() -> BinaryIO:
    if sys.stdin is None:
        raise ValueError("cannot read standard input: it is closed")
    return sys.stdin.buffer


def print_out(text: str) -> None:
    with writing_out():
        sys.stdout.write(text)
        sys.stdout.flush()


@contextmanager
def writing_out() -> Iterator[None]:
    """A reader that has left raises BrokenPipeError, and any other failure a ValueError."""
    if sys.stdout is None:
        raise ValueError("cannot write to standard output: it is closed")
    try:
        yield
    except OSError as error:
        _discard_output()  # or Python would try what is left again as it ends
        if isinstance(error, BrokenPipeError):
            raise
        raise ValueError(f"cannot write to standard output: {error.strerror or error}") from None


@contextmanager
def clean_output(restore: bool) -> Iterator[int]:
    """A descriptor of standard output for the CSV alone: what Blender prints there is dropped.

    Blender also prints as the process ends, so after CSV it must not be restored.
    """
    if sys.stdout is None:
        _discard_output()
    _flush()
    output = os.dup(1)
    _discard_output()
    try:
        yield output
    finally:
        if restore:
            _flush()
            os.dup2(output, 1)
        os.close(output)


def _flush() -> None:
    if sys.stdout:
        with suppress(OSError):
            sys.stdout.flush()


def _discard_output() -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    if nowhere != 1:
        os.dup2(nowhere, 1)
        os.close(nowhere)
