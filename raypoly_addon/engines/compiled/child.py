"""Fills the cache of compiled code. Run as a script, in a process of its own."""

import importlib
import json
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path


class ParentsModules:
    """Finds modules where the parent process does, and under the same names.

    Cached code names its modules, and in Blender the package sits under parents such as
    bl_ext.user_default that exist only at run time.
    """

    def __init__(self, package: str, folders: list[str]) -> None:
        self.package = package
        self.folders = folders

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        # The package and its parents become empty packages, so no __init__.py of theirs runs.
        if f"{self.package}.".startswith(f"{name}."):
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(Path(__file__).parents[2])]
            return spec

        # Other top-level modules, such as Numba, are on the parent's path.
        if path is None and name not in sys.stdlib_module_names:
            return PathFinder.find_spec(name, self.folders)
        return None


def main() -> None:
    """Compile into the cache at a low priority, and then give up the claim to be doing so."""
    package, folders, cache, claim = json.loads(sys.argv[1])
    if hasattr(os, "nice"):
        os.nice(5)
    sys.meta_path.insert(0, ParentsModules(package, folders))
    try:
        importlib.import_module(f"{package}.engines.compiled.loader").load_kernels(Path(cache))
    finally:
        Path(claim).unlink(missing_ok=True)


if __name__ == "__main__":
    main()
