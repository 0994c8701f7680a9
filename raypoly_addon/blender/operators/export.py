"""Saving a result to files."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from ...files.results import SUFFIXES, is_image, paths_for, write_result
from ..properties.common import numbered
from ..reading.cautions import unlike_render_warning
from ..runtime.casting import file_choices
from ..runtime.state import state_of
from ..runtime.windows import layer_of
from .formats import ChoosingFormat
from .reporting import Reporting
from .results import checked_result, hits_obstacle

FORMAT_ITEMS = numbered(
    (0, "CSV", "CSV", "A table for spreadsheets"),
    (1, "PLY", "PLY", "A binary point cloud"),
    (2, "NPZ", "NPZ", "NumPy arrays"),
    (4, "LAS", "LAS", "A point cloud in metres, with time, intensity and labels"),
    (3, "EXR", "EXR Images", "Depth and normal images of a camera or view grid"),
)


def scanner_frame_property() -> object:
    tip = "Give each point in the frame that its scanner had when it fired, not in the world's"
    return BoolProperty(name="Scanner's Frame", description=tip, options={"SKIP_SAVE"})


class RAYPOLY_OT_export(Reporting, ChoosingFormat, ExportHelper, bpy.types.Operator):
    """Save the hits of the last cast"""

    bl_idname = "raypoly.export"
    bl_label = "Export Hits"
    suffixes = SUFFIXES

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default="*.csv;*.ply;*.npz;*.exr", options={"HIDDEN"})
    file_format: EnumProperty(name="Format", items=FORMAT_ITEMS)
    misses: BoolProperty(name="List Misses", description="Add a row for each ray that hit nothing")
    extra_columns: BoolProperty(
        name="Extra Columns",
        description="Add power, optical path, channel and intensity, wherever the cast has them",
    )
    scanner_frame: scanner_frame_property()

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return hits_obstacle(context)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.asks = True
        self.filter_glob = ";".join(f"*{suffix}" for suffix in SUFFIXES)
        return set(super().invoke(context, event))

    def run(self, context: bpy.types.Context) -> None:
        path = self.chosen_path()
        # The file browser warns only of the name that was typed into it.
        if getattr(self, "asks", False) and _others_replaced(path, Path(self.filepath)):
            bpy.ops.raypoly.replace_files(
                "INVOKE_DEFAULT",
                filepath=str(path),
                misses=self.misses,
                extra_columns=self.extra_columns,
                scanner_frame=self.scanner_frame,
            )
        else:
            _export(self, context, path)


class RAYPOLY_OT_replace_files(Reporting, bpy.types.Operator):
    """Export over files that exist"""

    bl_idname = "raypoly.replace_files"
    bl_label = "Replace Files?"
    bl_options = {"INTERNAL"}

    filepath: StringProperty(options={"HIDDEN"})
    misses: BoolProperty(options={"HIDDEN"})
    extra_columns: BoolProperty(options={"HIDDEN"})
    scanner_frame: BoolProperty(options={"HIDDEN"})

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        manager = context.window_manager
        return set(manager.invoke_props_dialog(self, width=360, confirm_text="Replace"))

    def draw(self, context: bpy.types.Context) -> None:
        for path in filter(Path.exists, paths_for(Path(self.filepath))):
            self.layout.label(text=f"{path.name} already exists", icon="ERROR", translate=False)

    def run(self, context: bpy.types.Context) -> None:
        _export(self, context, Path(self.filepath))


def _others_replaced(path: Path, typed: Path) -> bool:
    """Whether writing to `path` would replace a file other than the one that was typed."""
    return any(other.exists() and other.name != typed.name for other in paths_for(path))


def _export(operator: bpy.types.Operator, context: bpy.types.Context, path: Path) -> None:
    result, plan = checked_result(operator, context)
    choices = file_choices(context.scene, operator.misses, operator.extra_columns)
    choices = choices._replace(scanner_frame=operator.scanner_frame)
    written = write_result(path, result, choices, context.scene.raypoly.surface_data)
    if is_image(path) and not plan.as_rendered:
        layer = layer_of(state_of(context.scene).request, context)
        if warning := unlike_render_warning(layer):
            operator.report({"WARNING"}, warning)
    operator.report({"INFO"}, f"Wrote {', '.join(file.name for file in written)}")


CLASSES = (RAYPOLY_OT_export, RAYPOLY_OT_replace_files)
