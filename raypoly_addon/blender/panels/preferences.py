"""The add-on's page in Blender's preferences: the engines' state, and a folder of glasses."""

import bpy
from bpy.props import StringProperty

from ...engines import compiled
from ...support.version import VERSION
from ..reading.preferences import ADD_ON
from ..runtime.activity import wake


def engine_lines() -> list[str]:
    """Lines of text that say which engine casts, and why."""
    state = compiled.state()
    if not state.has_numba:
        return [
            "The NumPy engine is casting. It has every feature.",
            "The compiled engine gives the same answers many times sooner.",
            "For that, install the RayPoly zip for your system, which includes Numba.",
        ]
    if state.failure:
        return ["The NumPy engine is casting.", state.failure]
    if state.is_ready:
        return ["The compiled engine is ready.", f"Its code is kept in {state.folder}"]
    doing = "is being compiled" if state.is_compiling else "is getting ready"
    return [f"The compiled engine {doing}, which takes under a minute.", "NumPy casts meanwhile."]


class Preferences(bpy.types.AddonPreferences):
    bl_idname = ADD_ON

    catalogue_folder: StringProperty(
        name="Glass Catalogs",
        description="A folder of Zemax .agf files, for the glasses of lens files",
        subtype="DIR_PATH",
    )

    def draw(self, context: bpy.types.Context) -> None:
        wake()
        column = self.layout.column(align=True)
        column.label(text=f"RayPoly {VERSION} is in the 3D View's sidebar (N).")
        for line in engine_lines():
            column.label(text=line, translate=False)
        self.layout.prop(self, "catalogue_folder")


CLASSES = (Preferences,)
