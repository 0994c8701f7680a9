import argparse
import os
import platform
import sys
import time
from importlib.metadata import version

import bpy

import raypoly_addon
from raypoly_addon.engines import compiled

from . import (
    faces,
    features,
    files,
    glass,
    interaction,
    methods,
    optics,
    samples,
    scaling,
    scans,
    scenes,
    solids,
    surveys,
    throughput,
)
from .report import missed, processor

SECTIONS = {
    "rays": throughput.run,
    "features": features.run,
    "scenes": scenes.run,
    "faces": faces.run,
    "optics": optics.run,
    "glass": glass.run,
    "solids": solids.run,
    "samples": samples.run,
    "surveys": surveys.run,
    "scans": scans.run,
    "build": scaling.run_build,
    "scaling": scaling.run,
    "methods": methods.run,
    "live": interaction.run,
    "files": files.run,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="dev.py bench")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all if none")
    chosen = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"no section named {', '.join(unknown)}")
    if compiled.kernels_for("compiled") is None:
        sys.exit(f"The benchmark needs the compiled engine: {compiled.status()}")
    raypoly_addon.register()
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "numba", "embreex", "optiland")
    )
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"Blender {bpy.app.version_string}, {libraries}")
    started = time.monotonic()
    for section in chosen:
        SECTIONS[section]()
    raypoly_addon.unregister()
    print(f"\nIt took {(time.monotonic() - started) / 60:.1f} minutes.")
    print("Goals missed:", "; ".join(missed) or "none")
    return 0


sys.exit(main())
