"""Build the zip that fits a Blender, and install it there. Needs only the standard library."""

from __future__ import annotations

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from zips import PLATFORMS, build_fast_zip, build_zip

_OLDEST = (4, 2)
_MODULE = "bl_ext.user_default.raypoly"
_ANSWER = "raypoly-answer:"
_ASK_FACTS = """
import bpy, platform, sys
answer = [bpy.app.version, sys.platform, platform.machine(), sys.version_info[:2]]
"""
_ASK_ENGINE = f"""
from {_MODULE} import Quadric, World
hits = World([Quadric.from_equation("z = 2")]).cast((0, 0, 0), (0, 0, 1), engine="compiled")
answer = [hits.distance.tolist(), hits.engine_note]
"""
_SYSTEMS = {"linux": "linux", "win32": "windows", "darwin": "macos"}
_PROCESSORS = {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64"}


class InstallError(Exception):
    pass


class Facts(NamedTuple):
    version: tuple[int, ...]
    platform: str
    python: str


class Blender:
    def __init__(self, executable: str) -> None:
        self.executable = executable

    def run(self, *arguments: str | Path) -> str:
        command = [self.executable, *map(str, arguments)]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
            )
        except OSError as error:
            raise InstallError(f"Cannot run {self.executable}: {error.strerror}") from None
        if done.returncode:
            last = (done.stdout + done.stderr).strip().splitlines()[-3:]
            raise InstallError("\n".join([f"Blender ended with status {done.returncode}", *last]))
        return done.stdout

    def ask(self, code: str, *flags: str) -> list:
        """The value that the code gives to `answer`."""
        code += f"import json; print('\\n{_ANSWER}', json.dumps(answer))"
        printed = self.run("-b", *flags, "--python-exit-code", "1", "--python-expr", code)
        if not (found := re.search(f"^{_ANSWER}(.*)", printed, re.M)):
            raise InstallError(f"{self.executable} does not answer as Blender does")
        return json.loads(found[1])

    def facts(self) -> Facts:
        version, system, processor, python = self.ask(_ASK_FACTS, "--factory-startup")
        processor = _PROCESSORS.get(processor.lower(), processor.lower())
        platform = f"{_SYSTEMS.get(system, system)}-{processor}"
        return Facts(tuple(version), platform, ".".join(map(str, python)))

    def install(self, archive: Path) -> None:
        self.run("--command", "extension", "install-file", "-r", "user_default", "-e", archive)


def find_blender(given: str | None) -> str:
    if given := given or os.environ.get("BLENDER"):
        inside = ("blender", "blender.exe", "Contents/MacOS/Blender")
        for place in (given, *(os.path.join(given, name) for name in inside)):
            if found := shutil.which(os.path.expanduser(place)):
                return os.path.abspath(found)
        raise InstallError(f"There is no Blender at {given}")
    if found := shutil.which("blender") or next(iter(_usual_places()), None):
        return found
    raise InstallError("Blender was not found. Give its path: python3 tools/dev.py install PATH")


def _usual_places() -> list[str]:
    """The newest first."""
    home, steam = Path.home(), "Steam/steamapps/common/Blender"
    programs = [Path(os.environ.get(name, "/")) for name in ("ProgramFiles", "ProgramFiles(x86)")]
    places = [
        *(
            (top, "Blender*.app/Contents/MacOS/Blender")
            for top in (Path("/Applications"), home / "Applications")
        ),
        *((top, "Blender Foundation/Blender*/blender.exe") for top in programs),
        *((top, f"{steam}/blender.exe") for top in programs),
        *((top, "blender*/blender") for top in (Path("/opt"), home, home / "Applications")),
        (home / ".local/share", f"{steam}/blender"),
        (Path("/snap/bin"), "blender"),
    ]
    found = [
        str(path) for top, pattern in places for path in top.glob(pattern) if shutil.which(path)
    ]
    return sorted(found, key=_version_in, reverse=True)


def _version_in(path: str) -> list[int]:
    """That in a name such as "Blender 5.3" or "blender-4.5.1-linux-x64", or else none."""
    versions = re.findall(r"blender[ _-]?(\d+(?:\.\d+)+)", path, re.IGNORECASE)
    return [int(number) for number in versions[-1].split(".")] if versions else []


def _zip_for(blender: Blender, facts: Facts, folder: Path, plain: bool) -> tuple[Path, bool]:
    """The zip, and whether it has Numba."""
    builder = [blender.executable, "--factory-startup", "--command", "extension"]
    if not plain and facts.platform not in PLATFORMS:
        print(f"Numba has no wheels for {facts.platform}, so the plain zip will do.")
    elif not plain:
        print("Fetching Numba for it.", flush=True)
        try:
            return build_fast_zip(folder, facts.platform, facts.python, builder), True
        except subprocess.CalledProcessError:
            print("pip could not fetch Numba, so the plain zip will do.")
    return build_zip(folder, builder=builder), False


def install(given: str | None, plain: bool) -> None:
    blender = Blender(find_blender(given))
    facts = blender.facts()
    version = ".".join(map(str, facts.version))
    print(
        f"Blender {version} for {facts.platform}, with Python {facts.python}: {blender.executable}"
    )
    if facts.version < _OLDEST:
        raise InstallError("RayPoly needs Blender 4.2 or later. Give the path of a newer one.")
    with tempfile.TemporaryDirectory() as folder:
        archive, is_fast = _zip_for(blender, facts, Path(folder), plain)
        blender.install(archive)
    print(f"Installed {archive.name}." + " Compiling, about a minute." * is_fast, flush=True)
    distances, note = blender.ask(_ASK_ENGINE)
    if distances != [2]:
        raise InstallError(f"The trial cast gave {distances}, not [2.0]")
    print(f"RayPoly casts with {f'the NumPy engine: {note}' if note else 'the compiled engine'}.")
    print("Start Blender anew, press N in the 3D View, and open the RayPoly tab.")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="dev.py install", description=__doc__)
    parser.add_argument(
        "blender", nargs="?", help="its path; else $BLENDER, PATH or the usual places"
    )
    parser.add_argument("--plain", action="store_true", help="leave out the compiled engine")
    options = parser.parse_args(arguments)
    try:
        install(options.blender, options.plain)
    except (InstallError, subprocess.CalledProcessError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0
