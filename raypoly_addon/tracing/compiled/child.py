"""Fills the cache of compiled code. Run as a script, in a process of its own."""

import importlib
import json
import os
import sys
import types
from pathlib import Path


def main() -> None:
    package, folder = json.loads(sys.argv[1])
    if hasattr(os, "nice"):
        os.nice(5)
    # Cached code names its modules, so they need the same names here as in Blender, where the
    # package sits under parents such as bl_ext.user_default that exist only at run time.
    parts = package.split(".")
    for depth in range(1, len(parts) + 1):
        module = types.ModuleType(".".join(parts[:depth]))
        module.__path__ = [str(Path(__file__).parents[2])] if depth == len(parts) else []
        sys.modules[module.__name__] = module
    try:
        importlib.import_module(f"{package}.tracing.compiled.loader").load_kernels(Path(folder))
    finally:
        Path(folder, "compiling").unlink(missing_ok=True)


if __name__ == "__main__":
    main()
