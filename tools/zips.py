"""Build the extension's zips with Blender's own builder, which the bpy wheel carries too."""

from __future__ import annotations

import argparse
import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MANIFEST = "blender_manifest.toml"
NUMBA = "numba==0.68.*"
# Blender's name for a platform, and the wheel tags that serve it.
PLATFORMS = {
    "linux-x64": ["manylinux2014_x86_64", "manylinux_2_28_x86_64"],
    "linux-arm64": ["manylinux2014_aarch64", "manylinux_2_28_aarch64"],
    "windows-x64": ["win_amd64"],
    "macos-arm64": ["macosx_12_0_arm64"],
}
PYTHONS = ("3.11", "3.13")


def _wheels_builder() -> list[str]:
    scripts = Path(sysconfig.get_path("platlib")).glob("bpy/*/scripts/*/bl_pkg/cli/blender_ext.py")
    return [sys.executable, str(next(scripts))]


def build_zip(
    folder: Path, source: Path = ROOT, variant: str = "", builder: list[str] | None = None
) -> Path:
    """`builder` is the command that takes `build`."""
    (version,) = re.findall(r'^version = "(.*)"', (source / MANIFEST).read_text(), re.M)
    path = folder / f"raypoly-{version}{variant}.zip"
    folder.mkdir(exist_ok=True)
    arguments = ["build", "--source-dir", source, "--output-filepath", path]
    subprocess.run(
        [*(builder or _wheels_builder()), *arguments], check=True, stdout=subprocess.DEVNULL
    )
    return path


def build_fast_zip(
    folder: Path, platform: str, python: str, builder: list[str] | None = None
) -> Path:
    """One zip a platform and Python, because Blender refuses a zip whose wheels do not fit."""
    with tempfile.TemporaryDirectory() as temporary:
        source = Path(temporary)
        shutil.unpack_archive(build_zip(source / ".plain", builder=builder), source)
        download = [
            "download",
            "-q",
            "--disable-pip-version-check",
            NUMBA,
            "--only-binary=:all:",
            "--python-version",
            python,
        ]
        download += [f"--platform={tag}" for tag in PLATFORMS[platform]]
        subprocess.run(
            [sys.executable, "-m", "pip", *download, "-d", source / "wheels"], check=True
        )
        for wheel in source.glob("wheels/numpy-*"):
            wheel.unlink()  # Blender has its own
        wheels = sorted(f"./wheels/{wheel.name}" for wheel in source.glob("wheels/*.whl"))
        extra = f"platforms = {json.dumps([platform])}\nwheels = {json.dumps(wheels)}\n"
        (source / MANIFEST).write_text(extra + (ROOT / MANIFEST).read_text())
        return build_zip(folder, source, f"-fast-{platform}-py{python}", builder)


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py build", description=__doc__)
    parser.add_argument("--fast", action="store_true", help="also build the zips with Numba")
    parser.add_argument("--platform", choices=PLATFORMS, help="only this platform's fast zips")
    parser.add_argument("--python", choices=PYTHONS, help="only this Python's fast zips")
    options = parser.parse_args()
    print(build_zip(ROOT / "dist").relative_to(ROOT))
    if options.fast or options.platform or options.python:
        for platform in [options.platform] if options.platform else PLATFORMS:
            for python in [options.python] if options.python else PYTHONS:
                print(build_fast_zip(ROOT / "dist", platform, python).relative_to(ROOT), flush=True)


if __name__ == "__main__":
    main()
