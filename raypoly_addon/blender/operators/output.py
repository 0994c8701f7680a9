"""Getting a result out of the overlay: into meshes, files and text."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper
from bpy_extras.object_utils import object_data_add

from ...files.results import SUFFIXES, write_result
from ..baking import hits_mesh, write_back
from ..casting import whole_result
from ..inspector import active_face_picture
from ..properties.common import numbered
from ..state import state_of
from .reporting import Reporting

_CAST_FIRST = "There is no result: cast first"


def _hits_obstacle(context: Any) -> str:
    result = state_of(context.scene).result
    if result is None:
        return _CAST_FIRST
    return "An occlusion cast keeps no hits" if result.options.query == "OCCLUDED" else ""


class RAYPOLY_OT_hits_to_mesh(Reporting, bpy.types.Operator):
    """Make a mesh with a vertex at each hit, carrying attributes for Geometry Nodes"""

    bl_idname = "raypoly.hits_to_mesh"
    bl_label = "Hits to Mesh"
    bl_options = {"REGISTER", "UNDO"}

    normals: BoolProperty(name="Normals", description="Add an edge along each normal")
    paths: BoolProperty(name="Paths", description="Add edges along the rays")

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return _hits_obstacle(context) or (
            "" if context.mode == "OBJECT" else "Switch to Object Mode first"
        )

    def run(self, context: Any) -> None:
        length = context.scene.raypoly.normal_length if self.normals else None
        mesh = hits_mesh(whole_result(context.scene), length, self.paths)
        object_data_add(context, mesh).matrix_world.identity()


class RAYPOLY_OT_write_attribute(Reporting, bpy.types.Operator):
    """Store what each ray found on the vertex or face that cast it"""

    bl_idname = "raypoly.write_attribute"
    bl_label = "Write to Source Mesh"
    bl_options = {"REGISTER", "UNDO"}

    quantity: EnumProperty(
        name="Quantity",
        items=numbered(
            (0, "DISTANCE", "Distance", "To the ray's first hit, or -1"),
            (1, "THICKNESS", "Thickness", "Inward along the normal to the other side, or -1"),
            (2, "VISIBILITY", "Visibility", "1 where the ray escapes, 0 where it is blocked"),
        ),
    )

    @classmethod
    def obstacle(cls, context: Any) -> str:
        result = state_of(context.scene).result
        if result is None:
            return _CAST_FIRST
        from_mesh = any(source.domain for source in result.sources.each)
        return "" if from_mesh else "Cast from a mesh's vertices or faces first"

    def run(self, context: Any) -> None:
        result, snapshot = whole_result(context.scene), state_of(context.scene).plan.snapshot
        names = write_back(context.view_layer, result, snapshot, self.quantity)
        self.report({"INFO"}, f"Wrote raypoly_{self.quantity.lower()} on {', '.join(names)}")


class RAYPOLY_OT_export(Reporting, ExportHelper, bpy.types.Operator):
    """Save the hits of the last cast"""

    bl_idname = "raypoly.export"
    bl_label = "Export Hits"

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default=";".join(f"*{s}" for s in SUFFIXES), options={"HIDDEN"})
    file_format: EnumProperty(
        name="Format",
        items=numbered(
            (0, "CSV", "CSV", "A table for spreadsheets"),
            (1, "PLY", "PLY", "A binary point cloud"),
            (2, "NPZ", "NPZ", "NumPy arrays"),
            (3, "EXR", "EXR Images", "Depth and normal images of a camera or view grid"),
        ),
    )
    misses: BoolProperty(name="List Misses", description="Add a row for each ray that hit nothing")

    @property
    def filename_ext(self) -> str:
        return f".{self.file_format.lower()}"

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return _hits_obstacle(context)

    def check(self, context: Any) -> bool:
        # Typing a known suffix picks that format. Picking a format changes the suffix.
        typed = Path(self.filepath).suffix.lower()
        if typed in SUFFIXES and self.file_format == getattr(
            self, "format_shown", self.file_format
        ):
            self.file_format = typed[1:].upper()
        self.format_shown = self.file_format
        if typed in SUFFIXES and typed != self.filename_ext:
            self.filepath = str(Path(self.filepath).with_suffix(self.filename_ext))
            return True
        return bool(super().check(context))

    def run(self, context: Any) -> None:
        path = Path(bpy.path.abspath(self.filepath))
        if not path.name:
            raise ValueError("Give the file a name")
        if path.suffix.lower() not in SUFFIXES:
            path = path.with_name(path.name + self.filename_ext)
        written = write_result(path, whole_result(context.scene), self.misses)
        self.report({"INFO"}, f"Wrote {', '.join(file.name for file in written)}")


class RAYPOLY_OT_scan_convert(Reporting, bpy.types.Operator):
    """Write a 20x20 picture of the active face, as the chosen method sees it, to a text block"""

    bl_idname = "raypoly.scan_convert"
    bl_label = "Scan Convert"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return (
            "" if context.object and context.object.type == "MESH" else "Make a mesh active first"
        )

    def run(self, context: Any) -> None:
        picture = active_face_picture(context.object, context.scene.raypoly.method.lower())
        text = bpy.data.texts.new("RayPoly Scan")
        text.from_string(picture)
        self.report({"INFO"}, f"Wrote '{text.name}': open it in the Text Editor")


CLASSES = (
    RAYPOLY_OT_hits_to_mesh,
    RAYPOLY_OT_write_attribute,
    RAYPOLY_OT_export,
    RAYPOLY_OT_scan_convert,
)
