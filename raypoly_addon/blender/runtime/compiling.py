"""Getting the compiled engine ready while the user is still setting up."""

from pathlib import Path

import bpy

from ...engines import compiled


def configure() -> None:
    """Tell the compiled engine how to run Blender's Python, and where an extension may cache."""
    compiled.set_python_arguments(bpy.app.python_args)
    if __name__.startswith("bl_ext."):
        extension = ".".join(__name__.split(".")[:3])
        compiled.set_cache_folder(Path(bpy.utils.extension_path_user(extension)))


def start() -> None:
    if not bpy.app.background:
        bpy.app.timers.register(compiled.start_compiling, first_interval=1, persistent=True)


def stop() -> None:
    if bpy.app.timers.is_registered(compiled.start_compiling):
        bpy.app.timers.unregister(compiled.start_compiling)
