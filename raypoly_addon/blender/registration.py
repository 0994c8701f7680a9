"""Enabling and disabling the add-on."""

from pathlib import Path
from typing import Any

import bpy

from ..tracing import compiled
from . import live, operators, overlay, panels, properties

_PARTS = (properties, operators, panels, overlay, live)
_commands: list[Any] = []


def _run_command(arguments: list[str]) -> int:
    from ..cli import main

    return main(arguments, inside_blender=True)


def register() -> None:
    for part in _PARTS:
        part.register()
    _commands.append(bpy.utils.register_cli_command("raypoly", _run_command))
    if __name__.startswith("bl_ext."):
        extension = ".".join(__name__.split(".")[:3])
        compiled.set_cache_folder(Path(bpy.utils.extension_path_user(extension)))
    if not bpy.app.background:
        bpy.app.timers.register(compiled.start_compiling, first_interval=2, persistent=True)


def unregister() -> None:
    if bpy.app.timers.is_registered(compiled.start_compiling):
        bpy.app.timers.unregister(compiled.start_compiling)
    bpy.utils.unregister_cli_command(_commands.pop())
    for part in reversed(_PARTS):
        part.unregister()
