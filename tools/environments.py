"""Virtual environments under .venvs, one for each bpy wheel. Needs only the standard library."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Each wheel is built for one Python. Real Blender 4.x ships NumPy 1, though its wheel allows 2.
WHEELS = {
    "4.2": ("3.11", ["bpy==4.2.*", "numpy<2"]),
    "4.5": ("3.11", ["bpy==4.5.*", "numpy<2"]),
    "5.0": ("3.11", ["bpy==5.0.*", "numpy<2"]),
    "5.2": ("3.13", ["bpy==5.2.*", "numpy>=2"]),
    "newest": ("3.13", ["bpy", "numpy>=2"]),
}
_NEWEST_WHEELS = {"3.13": "newest", "3.11": "5.0"}  # by Python
_READ_GROUPS = (
    "import json, tomllib;"
    "print(json.dumps(tomllib.load(open('pyproject.toml', 'rb'))['dependency-groups']))"
)
_LIBRARIES = "libgl1 libsm6 libxfixes3 libxi6 libxkbcommon0 libxrender1 libxxf86vm1"


def environment(wheel: str | None, groups: list[str]) -> str:
    """The Python of an environment that has bpy and these dependency groups."""
    wheel = wheel or _default_wheel()
    version, packages = WHEELS[wheel]
    folder = ROOT / ".venvs" / f"bpy-{wheel}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    record = folder / "installed.txt"
    if not record.exists():
        base = find_python(version)
        if base is None:
            sys.exit(f"Blender's bpy wheel needs Python {version}, which was not found.")
        _run([*base, "-m", "venv", "--clear", str(folder)], "make the virtual environment")
        record.touch()
    known = json.loads(subprocess.check_output([python, "-c", _READ_GROUPS], cwd=ROOT))
    wanted = {*packages, *(name for group in groups for name in known[group])}
    installed = set(record.read_text().split())
    if not wanted <= installed:
        print(f"Installing into {folder.relative_to(ROOT)}: {' '.join(sorted(wanted))}", flush=True)
        _run([str(python), "-m", "pip", "install", "-q", *sorted(wanted)], "install the packages")
        hint = f". On Debian or Ubuntu it needs: apt-get install {_LIBRARIES}"
        _run([str(python), "-c", "import bpy"], "load bpy" + hint * (sys.platform == "linux"))
        record.write_text("\n".join(sorted(installed | wanted)))
    return str(python)


def _default_wheel() -> str:
    """The newest for this Python, or else for another that is installed."""
    own = f"{sys.version_info[0]}.{sys.version_info[1]}"
    for version in (own, *_NEWEST_WHEELS):
        if version in _NEWEST_WHEELS and find_python(version):
            return _NEWEST_WHEELS[version]
    return "newest"


def _run(command: list[str], purpose: str) -> None:
    if subprocess.call(command):
        sys.exit(f"Could not {purpose}")


def find_python(version: str) -> list[str] | None:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [[sys.executable], [f"python{version}"], ["py", f"-{version}"]]
    candidates += [[str(path)] for path in sorted(pyenv.glob(f"versions/{version}.*/bin/python"))]
    for command in candidates:
        try:
            answer = subprocess.run([*command, "--version"], capture_output=True, text=True)
        except OSError:
            continue
        if answer.stdout.startswith(f"Python {version}."):
            return command
    return None
