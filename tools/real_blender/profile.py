"""A Blender executable with a clean profile of its own."""

import os
import shutil
import subprocess
from pathlib import Path

MODULE = "bl_ext.user_default.raypoly"


def find_blender() -> str | None:
    found = shutil.which(os.environ.get("BLENDER") or "blender")
    return os.path.abspath(found) if found else None


class Profile:
    def __init__(self, executable: str, folder: Path) -> None:
        self.executable, self.folder = executable, folder
        ours = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV", "OCIO")
        self.variables = {name: value for name, value in os.environ.items() if name not in ours}
        self.variables["BLENDER_USER_RESOURCES"] = str(folder)
        folder.mkdir(parents=True, exist_ok=True)

    def run(self, *arguments: str | Path, check: bool = True) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [self.executable, *arguments],
            env=self.variables,
            capture_output=True,
            text=True,
            timeout=600,
        )
        if check and done.returncode:
            raise RuntimeError(
                f"Blender failed with {done.returncode}:\n{done.stdout}\n{done.stderr}"
            )
        return done

    def script(self, code: str, *blend: Path) -> str:
        """Run Python under `blender -b`, and return what it printed."""
        return self.run("-b", *blend, "--python-exit-code", "1", "--python-expr", code).stdout

    def install(self, archive: Path) -> None:
        self.run("--command", "extension", "install-file", "-r", "user_default", "-e", archive)
        self.script(
            "import bpy; bpy.context.preferences.view.show_splash = False;"
            "bpy.context.preferences.view.smooth_view = 0; bpy.ops.wm.save_userpref()"
        )
