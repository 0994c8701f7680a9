"""A real Blender window on a virtual screen, with a real mouse and keyboard. Linux only."""

import json
import os
import struct
import subprocess
import tempfile
import textwrap
import time
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from .profile import MODULE, Profile

PROGRAMS = ("Xvfb", "xdotool")
_PATIENCE = 120


class Window:
    """Positions are Blender's window coordinates: pixels from the bottom left."""

    def __init__(self, profile: Profile, size: tuple[int, int] = (1400, 900)) -> None:
        self.size, self._temporary = size, tempfile.TemporaryDirectory()
        self.clicks = 0
        self.folder = Path(self._temporary.name)
        reader, writer = os.pipe()
        screen = ["-screen", "0", f"{size[0]}x{size[1]}x24", "-fbdir", str(self.folder)]
        self._screen = subprocess.Popen(
            ["Xvfb", "-displayfd", str(writer), "-nolisten", "tcp", *screen],
            pass_fds=[writer],
            stderr=subprocess.DEVNULL,
        )
        os.close(writer)
        with open(reader) as display:
            self._variables = {**profile.variables, "DISPLAY": f":{display.readline().strip()}"}
        self._variables |= {"PYTHONUNBUFFERED": "1", "WAYLAND_DISPLAY": ""}
        agent = ["--python", str(Path(__file__).with_name("agent.py")), "--", str(self.folder)]
        with (self.folder / "log").open("w") as log:
            self._blender = subprocess.Popen(
                [profile.executable, "--window-geometry", "0", "0", *map(str, size), *agent],
                env=self._variables,
                stdout=log,
                stderr=log,
            )

    def __enter__(self) -> "Window":
        try:
            self.run(f"import sys, numpy as np; addon = sys.modules['{MODULE}.raypoly_addon']")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: Any) -> None:
        self._blender.kill()
        self._screen.terminate()
        self._blender.wait()
        self._screen.wait()
        self._temporary.cleanup()

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def run(self, code: str) -> Any:
        """Run Python in the 3D View, with `window`, `area`, `region`, `space` and `scene` set."""
        (self.folder / "asking").write_text(textwrap.dedent(code))
        (self.folder / "asking").replace(self.folder / "question")
        answer, deadline = self.folder / "answer", time.monotonic() + _PATIENCE
        while not answer.exists():
            if self._blender.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"Blender did not answer:\n{code}\n{self.log[-4000:]}")
            time.sleep(0.005)
        reply = json.loads(answer.read_text())
        answer.unlink()
        if "error" in reply:
            raise RuntimeError(reply["error"])
        return reply["value"]

    def wait_for(self, condition: str) -> None:
        deadline = time.monotonic() + _PATIENCE / 4
        while not self.run(f"bool({condition})"):
            if time.monotonic() > deadline:
                raise RuntimeError(f"Never true: {condition}\n{self.log[-4000:]}")
            time.sleep(0.02)

    def settle(self) -> None:
        """Let Blender's loop go round: events are handled and redraws done between two runs."""
        for _ in range(4):
            time.sleep(0.03)
            self.run("None")

    def open(self, blend: Path) -> None:
        load = f"bpy.ops.wm.open_mainfile(filepath={str(blend)!r})"
        self.run(f"bpy.app.timers.register(lambda: {load} and None)")
        self.settle()

    def show_tab(self) -> None:
        self.run("space.show_region_ui = True")
        self.settle()
        self.run("sidebar = next(r for r in area.regions if r.type == 'UI')")
        self.run("sidebar.active_panel_category = 'RayPoly'; area.tag_redraw()")
        self.settle()

    def send(self, *words: Any) -> None:
        subprocess.run(["xdotool", *map(str, words)], env=self._variables, check=True)
        self.settle()

    def move(self, x: float, y: float) -> None:
        self.send("mousemove", int(x), self.size[1] - 1 - int(y))

    def click(self, x: float, y: float) -> None:
        self.move(x + 1, y)
        self.move(x, y)
        self.send("click", 1)
        self.clicks += 1

    def type(self, keys: str) -> None:
        """Key names, with spaces between."""
        self.send("key", "--delay", 40, *keys.split())

    def drag(self, start: Any, end: Any) -> None:
        """The button stays down."""
        self.move(start[0] + 1, start[1])
        self.move(*start)
        self.send("mousedown", 1)
        self.move(*np.add(start, end) / 2)
        self.move(*end)

    def save_picture(self, path: Path) -> None:
        Image.fromarray(np.ascontiguousarray(self.pixels()[::-1])).save(path, optimize=True)

    def find_button(self, operator: str, start: int = 80) -> tuple[int, int]:
        """Blender does not say where buttons are, so hover down the sidebar and ask each.

        The search begins `start` pixels below the sidebar's top, and does not scroll.
        """
        x, bottom, top = self.run("sidebar.x + 45, sidebar.y, sidebar.y + sidebar.height")
        for y in range(top - start, bottom, -16):
            self.move(x, y)
            command = self.run(
                """
                bpy.context.window_manager.clipboard = ""
                with bpy.context.temp_override(region=sidebar):
                    if bpy.ops.ui.copy_python_command_button.poll():
                        bpy.ops.ui.copy_python_command_button()
                bpy.context.window_manager.clipboard
                """
            )
            if f"{operator}(" in command:
                return x, y
        raise RuntimeError(f"No button for {operator}")

    def project(self, points: Any) -> Any:
        """Where world points are in the window."""
        matrix = np.array(self.run("np.array(region.data.perspective_matrix)"))
        corner, size = np.array(self.run("(region.x, region.y), (region.width, region.height)"))
        clip = np.asarray(points, float) @ matrix[:, :3].T + matrix[:, 3]
        return corner + (clip[..., :2] / clip[..., 3:] + 1) / 2 * size

    def pixels(self) -> Any:
        """The screen as [y, x, RGB], bottom row first. Blender's own screenshot is black here."""
        self.settle()
        dump = (self.folder / "Xvfb_screen0").read_bytes()
        header = struct.unpack(">25I", dump[:100])
        width, height, start = header[4], header[5], header[0] + 12 * header[19]
        return np.frombuffer(dump, np.uint8, 4 * width * height, start).reshape(height, width, 4)[
            ::-1, :, 2::-1
        ]
