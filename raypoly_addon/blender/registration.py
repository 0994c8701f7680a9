"""Enabling and disabling the add-on."""

from collections.abc import Callable

import bpy

from . import operators, overlay, panels, properties
from .operators import picking, slicing
from .reading import access
from .runtime import activity, compiling, handlers, live

_PARTS = (properties, operators, panels)
_commands: list[object] = []


def register(command: Callable[[list[str]], int]) -> None:
    """`command` serves `blender --command raypoly`."""
    access.adopt_thread()
    for part in _PARTS:
        part.register()
    _commands.append(bpy.utils.register_cli_command("raypoly", command))
    compiling.configure()
    activity.register([handlers, live, overlay, picking, compiling])


def unregister() -> None:
    slicing.cancel_all()
    activity.unregister()
    bpy.utils.unregister_cli_command(_commands.pop())
    for part in reversed(_PARTS):
        part.unregister()
