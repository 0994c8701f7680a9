"""The add-on's own preferences."""

from pathlib import Path

import bpy

# As an extension, the add-on is the folder round this package.
ADD_ON = __name__.removesuffix(".blender.reading.preferences").removesuffix(".raypoly_addon")


def catalogue_folder() -> Path | None:
    """The folder of glass catalogues, if one is set. A script that only registers has none."""
    add_on = bpy.context.preferences.addons.get(ADD_ON)
    folder = add_on.preferences.catalogue_folder if add_on and add_on.preferences else ""
    return Path(bpy.path.abspath(folder)) if folder else None
