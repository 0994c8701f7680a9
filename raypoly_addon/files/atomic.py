"""Writing a file so that a failure leaves the old one whole, and nothing beside it."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from types import FrameType
from typing import BinaryIO

_FATAL_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_IN_USE = "it is open in another program, or read-only"
_partial_files: set[Path] = set()


def require_writable(path: Path) -> None:
    """Raises a ValueError if writing would fail, so that no work is done for nothing."""
    if os.path.isdir(path):
        raise ValueError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(path.parent):
        if os.path.exists(path.parent):
            raise ValueError(f"cannot write {path}: {path.parent} is a file, not a folder")
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if is_stream(path):
        return
    try:
        trial = _partial_beside(path.resolve())
        with removed_at_the_end(trial):
            trial.touch(exist_ok=False)
    except OSError as error:
        raise cannot_write(path, error) from None
    require_replaceable(path)


def require_replaceable(path: Path) -> None:
    """Windows cannot replace a file that is read-only, or open in another program."""
    if not os.path.isfile(path):
        return
    try:
        if os.name == "nt" or os.access(path, os.W_OK):
            path.open("r+b").close()
        # A program may let others write to a file, and still not let them rename it.
        path.replace(path)
    except OSError:
        raise ValueError(
            f"cannot write {path}: {_IN_USE}. Close it, or choose another name"
        ) from None


def is_stream(path: Path) -> bool:
    """A named pipe or a device, which is read or written once and in place."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose bytes replace the file once the block ends well. Failures are ValueErrors."""
    require_writable(path)
    try:
        with path.open("wb") if is_stream(path) else _beside(path.resolve()) as stream:
            yield stream
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> ValueError:
    return ValueError(f"cannot write {path}: {error.strerror or error}")


def _partial_beside(path: Path) -> Path:
    return path.with_name(f".raypoly-{uuid.uuid4().hex[:12]}.part")


@contextmanager
def _beside(path: Path) -> Iterator[BinaryIO]:
    """Write to a hidden file in the same folder, and then rename it, which is atomic."""
    partial = _partial_beside(path)
    with removed_at_the_end(partial):
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        try:
            partial.replace(path)
        except PermissionError:
            # It was opened while the work went on, and that work must not be lost.
            spare = partial.replace(_free_name_like(path))
            raise ValueError(
                f"cannot write {path}: {_IN_USE}. Wrote {spare.name} instead"
            ) from None


def _free_name_like(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
    return next(name for name in names if not name.exists())


@contextmanager
def removed_at_the_end(partial: Path) -> Iterator[None]:
    """Remove a file when the block ends.

    That includes a signal that ends the process, unless the program handles that signal itself.
    """
    may_handle = threading.current_thread() is threading.main_thread()
    ours = [n for n in _FATAL_SIGNALS if may_handle and signal.getsignal(n) == signal.SIG_DFL]
    _partial_files.add(partial)
    for number in ours:
        signal.signal(number, _tidy_and_die)
    try:
        yield
    finally:
        with suppress(OSError):
            partial.unlink()
        _partial_files.discard(partial)
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl C until the block has ended, and the signals that `removed_at_the_end` takes."""
    may_handle = threading.current_thread() is threading.main_thread()
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, *_FATAL_SIGNALS)}
    # A handler that Blender has set is unknown to Python, and could not be put back.
    ours = [number for number, handler in before.items() if may_handle and callable(handler)]
    received: list[int] = []
    for number in ours:
        signal.signal(number, lambda number, frame: received.append(number))
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, before[number])
        for each in received:
            signal.raise_signal(each)


def _tidy_and_die(number: int, frame: FrameType | None) -> None:
    for partial in list(_partial_files):
        with suppress(OSError):
            partial.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process survives its own signal
