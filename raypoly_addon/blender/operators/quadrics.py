"""Adding quadrics and lenses, and typing their dimensions."""

import math

import bpy
from bpy.props import EnumProperty, FloatProperty, StringProperty
from bpy_extras.object_utils import AddObjectHelper, object_data_add

from ...targets.quadric.equations import parse_number
from ...targets.quadric.presets import PRESETS, lens_rim
from ..properties.common import Declaration, as_typed, exact_values, store_exact
from ..properties.quadric import SHAPE_ITEMS
from ..reading.exact_shapes import is_quadric_or_optic, shape_settings
from ..writing.quadrics import make_lens, make_quadric
from .reporting import Reporting, adding_obstacle


class InObjectMode(Reporting):
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if context.mode == "OBJECT" else "Switch to Object Mode first"


class Adding(InObjectMode):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return super().obstacle(context) or adding_obstacle(context)


class RAYPOLY_OT_add_quadric(Adding, AddObjectHelper, bpy.types.Operator):
    """Add an empty that rays see as an exact curved surface"""

    bl_idname = "raypoly.add_quadric"
    bl_label = "Add Quadric"

    preset: EnumProperty(name="Shape", items=SHAPE_ITEMS)

    def run(self, context: bpy.types.Context) -> None:
        name = PRESETS[self.preset].label if self.preset in PRESETS else "Quadric"
        make_quadric(object_data_add(context, None, operator=self, name=name), self.preset)


def _length(name: str, description: str, default: float, **limits: float) -> Declaration:
    return FloatProperty(
        name=name, description=description, default=default, unit="LENGTH", **limits
    )


class RAYPOLY_OT_add_lens(Adding, AddObjectHelper, bpy.types.Operator):
    """Add a glass lens with two spherical faces, along the local Z axis"""

    bl_idname = "raypoly.add_lens"
    bl_label = "Add Lens"

    front_radius: _length("Front Radius", "Positive is convex, and 0 is flat", 2)
    back_radius: _length("Back Radius", "Negative is convex, and 0 is flat", -2)
    thickness: _length("Thickness", "On the axis", 0.3, min=1e-9)
    diameter: _length("Diameter", "Of the clear aperture", 1, min=1e-9)
    ior: FloatProperty(
        name="IOR", description="Index of refraction", default=1.5, min=1e-3, precision=4
    )

    def run(self, context: bpy.types.Context) -> None:
        typed = (self.front_radius, self.back_radius, self.thickness, self.diameter)
        front, back, thickness, diameter = map(as_typed, typed)
        lens_rim(front, back, thickness, diameter)  # refuses before anything is added
        holder = object_data_add(context, None, operator=self, name="Lens")
        make_lens(
            holder, front=front, back=back, thickness=thickness, diameter=diameter, ior=self.ior
        )


class OnQuadric(InObjectMode):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        if not is_quadric_or_optic(context.object):
            return "Make a quadric or an optic active first"
        return super().obstacle(context)


class RAYPOLY_OT_set_exact(OnQuadric, bpy.types.Operator):
    """Type this dimension with all its digits. Blender's number fields keep only about seven"""

    bl_idname = "raypoly.set_exact"
    bl_label = "Exact Value"
    bl_options = {"UNDO", "INTERNAL"}

    dimension: StringProperty(options={"HIDDEN"})
    value: StringProperty(name="Value", description="In Blender units or degrees, such as 1/3")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        value = exact_values(shape_settings(context.object), self.dimension)[0]
        self.value = f"{math.degrees(value):.15g}" if "angle" in self.dimension else repr(value)
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: bpy.types.Context) -> None:
        settings = shape_settings(context.object)
        described = settings.bl_rna.properties.get(self.dimension)
        if described is None or described.type != "FLOAT" or described.is_array:
            raise ValueError(f"A quadric has no dimension '{self.dimension}'")
        value = parse_number(self.value)
        if "angle" in self.dimension:
            value = math.radians(value)
        if not described.hard_min <= value <= described.hard_max:
            raise ValueError(f"{self.value} is out of range for the {described.name}")
        store_exact(settings, self.dimension, value)


CLASSES = (
    RAYPOLY_OT_add_quadric,
    RAYPOLY_OT_add_lens,
    RAYPOLY_OT_set_exact,
)
