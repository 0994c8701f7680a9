"""Moving the detector to the best focus, and saving what it received."""

import bpy
from bpy.props import EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper
from mathutils import Matrix

from ...files.images import write_map
from ...optics.spots import best_focus
from ..properties.common import numbered
from ..reading import units
from ..runtime.casting import budget_of, make_plan, publish
from ..runtime.detecting import Detection, detection_of
from ..runtime.state import state_of
from ..runtime.windows import layer_of
from .formats import ChoosingFormat
from .reporting import Reporting
from .results import checked_result, hits_obstacle


class _WithDetector(Reporting):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return hits_obstacle(context)


def _detected(context: bpy.types.Context) -> Detection:
    detection = detection_of(context.scene)
    if detection is None:
        raise ValueError("Add a detector, or choose an object as the Detector")
    if not detection.spots:
        raise ValueError(f"No ray reaches '{detection.detector.name}'")
    return detection


def _cast_again(context: bpy.types.Context) -> None:
    """Repeat the last cast, unless its result is up to date and has all the rays."""
    state = state_of(context.scene)
    assert state.request
    plan = make_plan(layer_of(state.request, context), state.request)
    is_thinned = state.result and state.result.subset is not None
    if not plan.same_as(state.plan) or is_thinned:
        publish(state, plan, plan.job(budget_of(context.scene.raypoly)))


class RAYPOLY_OT_best_focus(_WithDetector, bpy.types.Operator):
    """Move the detector along its normal to where the spots are smallest, and cast again"""

    bl_idname = "raypoly.best_focus"
    bl_label = "Move to Best Focus"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        if state_of(context.scene).request is None:
            raise ValueError("Cast first")
        _cast_again(context)
        detection = _detected(context)
        detector = detection.detector
        normal = detection.axes[2]
        if detector.library:
            raise ValueError(f"'{detector.name}' is linked, so it cannot be moved")
        shift = best_focus(detection.leading, normal)
        detector.matrix_world = Matrix.Translation(shift * normal) @ detector.matrix_world
        _cast_again(context)
        self.report({"INFO"}, f"Moved '{detector.name}' by {units.length(context.scene, shift)}")


class RAYPOLY_OT_save_irradiance(_WithDetector, ChoosingFormat, ExportHelper, bpy.types.Operator):
    """Save the irradiance map, in colors (.png) or in watts for each square metre (.exr)"""

    bl_idname = "raypoly.save_irradiance"
    bl_label = "Save Map"
    suffixes = (".png", ".exr")

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default="*.png;*.exr", options={"HIDDEN"})
    file_format: EnumProperty(
        name="Format",
        items=numbered(
            (0, "PNG", "PNG Colors", "A picture to look at"),
            (1, "EXR", "EXR Values", "Watts for each square metre"),
        ),
    )

    def run(self, context: bpy.types.Context) -> None:
        checked_result(self, context)
        scene = context.scene
        detection = _detected(context)
        path = self.named_path()
        pixels, side = detection.irradiance(scene.raypoly.map_resolution)
        pixels = pixels / units.metres_in_a_unit(scene) ** 2
        write_map(path, pixels)
        size = f"{units.fitting_length(scene, side, 6)} across, at most {pixels.max():.4g} W/m²"
        self.report({"INFO"}, f"Wrote {path.name}: {size}")


CLASSES = (RAYPOLY_OT_best_focus, RAYPOLY_OT_save_irradiance)
