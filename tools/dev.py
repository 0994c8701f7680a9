#!/usr/bin/env python3
"""Install RayPoly into Blender, or work on it in a virtual environment with Blender's bpy wheel.

Anything after the command that is not listed here goes to it: `test -k quadric`, `bench rays`.
"""

import argparse
import os
import subprocess
import sys

import install
from environments import ROOT, WHEELS, environment

_LAYERS = [
    "-c",
    "from importlinter import cli; cli.lint_imports_command(['--no-cache', '--no-logo'])",
]
# A command's help, its dependency groups, and its runs of Python.
COMMANDS = {
    "install": ("install into Blender, with the compiled engine if it fits", [], []),
    "demo": ("cast in a sample file and print the hits", [], [["tools/demo.py"]]),
    "test": ("run the tests", ["test"], [["-m", "pytest"]]),
    "build": ("write the zip to dist/; --fast adds zips with Numba", [], [["tools/zips.py"]]),
    "bench": ("run the benchmark", ["bench"], [["-m", "benchmark"]]),
    "lint": (
        "run ruff, mypy and import-linter",
        ["lint"],
        [["-m", "ruff", "check"], ["-m", "ruff", "format", "--check"], ["-m", "mypy"], _LAYERS],
    ),
    "samples": ("make sample_blends again, with Blender 4.2", [], [["tools/samples.py"]]),
    "release": ("record what this version promises, for the tests", [], [["-m", "releases"]]),
    "screenshots": ("retake the pictures in docs/", ["test"], [["tools/screenshots.py"]]),
}


def main() -> int:
    if sys.argv[1:2] == ["install"]:
        return install.main(sys.argv[2:])
    listing = "\n".join(f"  {name:12} {entry[0]}" for name, entry in COMMANDS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("command", choices=COMMANDS, metavar="command")
    parser.add_argument("--bpy", choices=WHEELS, help="default: the newest for this Python")
    options, rest = parser.parse_known_args()
    if options.command == "install":
        parser.error("install takes no --bpy")
    _, groups, runs = COMMANDS[options.command]
    python = environment(
        "4.2" if options.command in ("samples", "release") else options.bpy, groups
    )
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "tools")])}
    for run in runs:
        if status := subprocess.call([python, *run, *rest], cwd=ROOT, env=variables):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
