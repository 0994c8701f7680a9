"""Where compiled code is kept.

Numba notices changes only in the file of the function it caches, not in what that calls. So each
state of the sources, the libraries and the processor gets a folder of its own.
"""

import hashlib
import importlib.util
import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np

PACKAGE = Path(__file__).parents[2]
_READ_BY_KERNELS = ("geometry", "targets", "bvh", "engines")  # the folders of their sources
_KEEP_SECONDS = 30 * 24 * 3600


def default_root() -> Path:
    """The folder that RAYPOLY_CACHE names, or else one among the user's caches."""
    if chosen := os.environ.get("RAYPOLY_CACHE"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "raypoly"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "raypoly"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "raypoly"


def fingerprint(package: Path = PACKAGE) -> str:
    """A name for a folder, which changes with anything that would change the compiled code."""
    facts = [__name__, package, sys.version, np.__version__, _processor()]
    digest = hashlib.sha256(repr(facts).encode())

    # The libraries' versions are read from their files, since importing Numba is slow.
    files = [path for folder in _READ_BY_KERNELS for path in (package / folder).rglob("*.py")]
    for library in ("numba", "llvmlite"):
        spec = importlib.util.find_spec(library)
        if spec and spec.origin:
            files += Path(spec.origin).parent.glob("_version.py")
    for path in sorted(files):
        digest.update(path.read_bytes())
    return f"kernels-{digest.hexdigest()[:16]}"


def _processor() -> list[str | None]:
    """What Numba compiles for. Its own key holds the same, and nothing else of the machine."""
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    settings = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
    host = binding.get_process_triple(), binding.get_host_cpu_name(), features
    return [*host, *map(os.environ.get, settings)]


def ready_marker(folder: Path) -> Path:
    """The file that exists once every kernel has been compiled into this folder."""
    return folder / "ready"


def remove_unused(root: Path) -> None:
    """Delete the folders of kernels that no process has used for a month."""
    for folder in root.glob("kernels-*"):
        if folder.stat().st_mtime < time.time() - _KEEP_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)
