"""Adding objects that stay sources."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy_extras.io_utils import ImportHelper
from bpy_extras.object_utils import AddObjectHelper, object_data_add

from ...files.calibrations import read_calibration
from ...lidar.scanners import PRESETS
from ...support.wording import counted
from ..properties.common import numbered
from ..properties.rays import PATTERN_ITEMS
from ..reading.units import metres_in_a_unit
from ..writing.mounting import mount, vehicle_of
from ..writing.settings import store_channels, store_scanner
from .quadrics import Adding
from .reporting import Reporting

# Each pattern's name as an object, and its number of rays.
SOURCE_KINDS = {
    "DISC": ("Beam", 100),
    "FAN": ("Fan", 25),
    "CONE": ("Cone", 100),
    "SPHERE": ("Point", 1000),
    "SCANNER": ("Scanner", 100),
}
SCANNER_ITEMS = numbered(
    (0, "NONE", "None", "The pattern's own settings"),
    (1, "VLP-16", "Velodyne VLP-16", "16 channels over 30 degrees, to 100 m"),
    (2, "HDL-32E", "Velodyne HDL-32E", "32 channels over 41 degrees, to 100 m"),
    (3, "OS1-64", "Ouster OS1-64", "64 channels over 33 degrees, to 120 m"),
    (4, "OS1-128", "Ouster OS1-128", "128 channels over 45 degrees, to 120 m"),
)


class RAYPOLY_OT_add_source(Adding, AddObjectHelper, bpy.types.Operator):
    """Add an empty that casts rays along its Z axis, whatever is selected"""

    bl_idname = "raypoly.add_source"
    bl_label = "Add Ray Source"

    pattern: EnumProperty(name="Pattern", items=PATTERN_ITEMS, default="DISC")
    preset: EnumProperty(name="Scanner", items=SCANNER_ITEMS, options={"SKIP_SAVE"})
    mount: BoolProperty(
        name="On Vehicle",
        description="If the selected object is animated, put the source on top of it, as its child",
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> None:
        if self.pattern in ("VERTICES", "FACES"):
            raise ValueError("That pattern needs a mesh: select one, and make it a ray source")
        name, count = SOURCE_KINDS.get(self.pattern, ("Source", 100))
        vehicle = vehicle_of(context) if self.mount else None
        obj = object_data_add(context, None, operator=self, name=name)
        if vehicle:
            mount(obj, vehicle, context)
        obj.empty_display_type = "SINGLE_ARROW"
        rays = obj.raypoly_rays
        rays.is_source = True
        rays.pattern = self.pattern
        rays.count = count
        if self.preset in PRESETS:
            obj.name = self.preset
            store_scanner(rays, PRESETS[self.preset], metres_in_a_unit(context.scene))
        context.scene.raypoly.source = "SOURCES"


class RAYPOLY_OT_make_source(Reporting, bpy.types.Operator):
    """Make the selected objects cast rays from now on, whatever is selected"""

    bl_idname = "raypoly.make_source"
    bl_label = "Make Ray Source"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if context.selected_editable_objects else "Select an object first"

    def run(self, context: bpy.types.Context) -> None:
        for obj in context.selected_editable_objects:
            obj.raypoly_rays.is_source = True
        context.scene.raypoly.source = "SOURCES"


class RAYPOLY_OT_scanner_preset(Reporting, bpy.types.Operator):
    """Give the active object the channels, rate and range of a real scanner"""

    bl_idname = "raypoly.scanner_preset"
    bl_label = "Preset"
    bl_options = {"UNDO"}

    preset: EnumProperty(name="Preset", items=SCANNER_ITEMS[1:])

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        is_editable = context.object and not context.object.library
        return "" if is_editable else "Make a scanner active first"

    def run(self, context: bpy.types.Context) -> None:
        store_scanner(
            context.object.raypoly_rays, PRESETS[self.preset], metres_in_a_unit(context.scene)
        )


class RAYPOLY_OT_load_calibration(Reporting, ImportHelper, bpy.types.Operator):
    """Give the active object the channels in a ROS Velodyne calibration or in Ouster metadata"""

    bl_idname = "raypoly.load_calibration"
    bl_label = "Load Calibration"
    bl_options = {"UNDO"}

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default="*.yaml;*.yml;*.json", options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return RAYPOLY_OT_scanner_preset.obstacle(context)

    def run(self, context: bpy.types.Context) -> None:
        path = Path(bpy.path.abspath(self.filepath))
        calibration = read_calibration(path)
        settings = context.object.raypoly_rays
        store_channels(settings, calibration.elevations, calibration.azimuth_offsets)
        settings.clockwise = True  # as both makers' scanners are
        settings.steps = calibration.steps or settings.steps
        if calibration.rate:
            settings.use_rate = True
            settings.rate = calibration.rate
        self.report({"INFO"}, f"Loaded {counted(len(calibration.elevations), 'channel')}")
        for warning in calibration.warnings:
            self.report({"WARNING"}, warning)


CLASSES = (
    RAYPOLY_OT_add_source,
    RAYPOLY_OT_make_source,
    RAYPOLY_OT_scanner_preset,
    RAYPOLY_OT_load_calibration,
)
