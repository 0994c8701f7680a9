"""Adding optical elements."""

import bpy
from bpy.props import EnumProperty, FloatProperty, StringProperty
from bpy_extras.object_utils import AddObjectHelper, object_data_add

from ...targets.glasses import Glass, glass_names
from ..properties.aspheres import term_properties
from ..properties.common import FORMAT_VERSION, as_typed
from ..properties.optic import DIMENSIONS, KIND_ITEMS, SURFACES, dimension_properties
from ..reading.exact_shapes import optic_of, terms_of
from ..writing.settings import store_glass
from .quadrics import Adding


class RAYPOLY_OT_add_optic(Adding, AddObjectHelper, bpy.types.Operator):
    """Add an optical element as one object, for light that comes along its Z axis"""

    bl_idname = "raypoly.add_optic"
    bl_label = "Add Optic"

    kind: EnumProperty(name="Kind", items=KIND_ITEMS)
    ior: FloatProperty(
        name="IOR", description="Index of refraction", default=1.5, min=1e-3, precision=4
    )

    glass: StringProperty(
        name="Glass",
        description="A name such as N-BK7, in place of the index",
        search=lambda operator, context, text: glass_names(),
        options={"SKIP_SAVE"},
    )

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split = True
        glass = []
        if SURFACES.get(self.kind) == "GLASS":
            glass = ["glass"] if self.glass else ["glass", "ior"]
        for name in ("kind", *DIMENSIONS[self.kind], *glass, "align", "location", "rotation"):
            self.layout.prop(self, name)

    def run(self, context: bpy.types.Context) -> None:
        values = tuple((name, as_typed(getattr(self, name))) for name in DIMENSIONS[self.kind])
        terms = terms_of(self, as_typed(self.term_unit))
        optic_of(self.kind, values + terms)  # refuses before anything is added
        glass = Glass.named(self.glass) if self.glass else None

        obj = object_data_add(context, None, operator=self, name=self.kind.title())
        obj.empty_display_size = obj.raypoly.fitted_size
        settings = obj.raypoly_optic
        for name, value in values:
            setattr(settings, name, value)
        for name, _ in terms:
            setattr(settings, name, getattr(self, name))
            settings.term_unit = self.term_unit
        settings.version = FORMAT_VERSION
        settings.kind = self.kind
        obj.raypoly.ior = self.ior
        if glass:
            store_glass(obj.raypoly, glass)
        if self.kind == "DETECTOR":
            context.scene.raypoly.detector = obj


RAYPOLY_OT_add_optic.__annotations__.update(dimension_properties(options={"SKIP_SAVE"}))
RAYPOLY_OT_add_optic.__annotations__.update(term_properties(options={"SKIP_SAVE"}))
CLASSES = (RAYPOLY_OT_add_optic,)
