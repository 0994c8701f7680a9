"""Getting the compiled engine ready without making anyone wait, and saying why it is not."""

import importlib
import importlib.util
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ...support.locks import Lock
from . import cache

_LONGEST_COMPILE_SECONDS = 600


class _Loader:
    """What this process knows of the compiled engine. There is only one."""

    def __init__(self) -> None:
        self.root: Path | None = None  # of the cache, if not the default
        self.folder: Path | None = None  # within that, for these sources and this processor
        self.kernels: ModuleType | None = None  # the `driver` module, once it is loaded
        self.child: subprocess.Popen[bytes] | None = None  # the process that compiles
        self.failure = ""  # why the engine will never run, if that is known
        self.python_arguments: Sequence[str] = ("-P",)
        self.lock = Lock()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._disown_child)

    def _disown_child(self) -> None:
        """A forked process cannot wait for a child of its parent's."""
        self.child = None

    def get(self, wait: bool, load: bool = True) -> ModuleType | None:
        """The kernels, or None if they are not ready.

        With `wait`, missing ones are compiled before it returns. Without `load`, none are imported.
        """
        with self.lock:
            if self.kernels is None and not self.failure:
                try:
                    self._advance(wait, load)
                except Exception as error:  # A broken Numba can raise anything; NumPy carries on.
                    self.failure = f"Numba failed to load: {_last_line(str(error) or repr(error))}"
        return self.kernels

    def _advance(self, wait: bool, load: bool) -> None:
        """Take whichever step toward loaded kernels can be taken now."""
        # The first time, find the cache's folder and mark it as in use.
        if self.folder is None:
            if importlib.util.find_spec("numba") is None:
                self.failure = "Numba is not installed"
                return
            folder = (self.root or cache.default_root()) / cache.fingerprint()
            folder.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):
                os.utime(folder)
                cache.remove_unused(folder.parent)
            self.folder = folder

        # Load the kernels, or start a child to compile them, or see whether that child has failed.
        if wait and self.child:
            self.child.wait()
        if wait or cache.ready_marker(self.folder).exists():
            self.kernels = load_kernels(self.folder) if load else None
        elif self.child is None:
            self._start_child(self.folder)
        elif self.child.poll() is not None and not cache.ready_marker(self.folder).exists():
            log = (self.folder / "compile.log").read_text(errors="replace")
            raise RuntimeError(log or f"compiling stopped with status {self.child.returncode}")

    def _start_child(self, folder: Path) -> None:
        # The child outlives a short script, so the next run must not start another.
        claim = folder / "compiling"
        if claim.exists() and time.time() - claim.stat().st_mtime < _LONGEST_COMPILE_SECONDS:
            return
        claim.touch()

        script = Path(__file__).with_name("child.py")
        package = __name__.removesuffix(".engines.compiled.loader")
        task = json.dumps([package, list(map(str, sys.path)), str(folder), str(claim)])
        with (folder / "compile.log").open("wb") as log:
            self.child = subprocess.Popen(
                [sys.executable, *self.python_arguments, "-B", script, task],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )


def _last_line(text: str) -> str:
    return text.strip().splitlines()[-1][:200]


def load_kernels(folder: Path) -> ModuleType:
    """Import the kernels, which reads them from `folder` or compiles them into it."""
    import numba

    # The setting is global, and other add-ons' caches must stay where they are.
    others = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        driver = importlib.import_module(".driver", __package__)
        driver.warm_up()
    finally:
        numba.config.CACHE_DIR = others
    cache.ready_marker(folder).touch()
    return driver


_loader = _Loader()


def kernels_for(engine: str) -> ModuleType | None:
    """The compiled loops, if they can run now. Only "compiled" waits for them to be compiled."""
    return None if engine == "numpy" else _loader.get(wait=engine == "compiled")


def is_loaded() -> bool:
    """Whether this process has imported the kernels."""
    return _loader.kernels is not None


def status() -> str:
    """Why the compiled engine is not running, or "" if it is."""
    return "" if is_loaded() else _loader.failure or "still compiling in the background"


class State(NamedTuple):
    """How far the compiled engine is from running, for showing to a user."""

    has_numba: bool
    is_ready: bool  # whether the kernels are loaded, or in the cache
    is_compiling: bool
    failure: str  # why an installed Numba cannot be used, or ""
    folder: Path | None  # of the cache, once it has been looked for


def state() -> State:
    """The engine's state, found without starting or loading anything."""
    folder = _loader.folder
    is_ready = is_loaded() or bool(folder and cache.ready_marker(folder).exists())
    is_compiling = bool(folder and (folder / "compiling").exists())
    has_numba = importlib.util.find_spec("numba") is not None
    return State(
        has_numba=has_numba,
        is_ready=is_ready,
        is_compiling=is_compiling,
        failure=_loader.failure if has_numba else "",
        folder=folder,
    )


def set_cache_folder(root: Path) -> None:
    """Keep compiled code under this folder. It counts only before the engine is first asked for."""
    _loader.root = root


def set_python_arguments(arguments: Sequence[str]) -> None:
    """Set the flags that a child Python needs in order to match this one."""
    _loader.python_arguments = arguments


def start_compiling() -> None:
    """Fill the cache in the background if it is empty, without loading anything here."""
    _loader.get(wait=False, load=False)
