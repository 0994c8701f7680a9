"""The active quadric or optic."""

from contextlib import suppress

import bpy

from ...support.arrays import Floats
from ...support.wording import number
from ...targets.quadric.canonical import common_name, foci
from ...targets.quadric.presets import PRESETS
from ..overlay.quadrics import drawn_shape
from ..properties.aspheres import POWERS, TERMS_OF
from ..properties.optic import DIMENSIONS, is_optic
from ..properties.quadric import is_quadric
from ..reading import units
from ..reading.exact_shapes import keyed_element, local_quadric
from ..runtime.state import state_of
from ..writing.render_meshes import render_obstacle
from .common import Closed, Sidebar, dimensions, facts, paragraph, props, switched, table
from .materials import draw_material

_TERM_LABELS = ("x²", "y²", "z²", "xy", "xz", "yz", "x", "y", "z", "1")


def _draw_render_settings(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    obj = context.object
    settings = context.object.raypoly
    props(layout, settings, "show_in_render")
    if settings.show_in_render:
        props(layout, settings, "material")
    layout.operator("raypoly.convert_to_mesh", icon="MESH_DATA")
    if not settings.show_in_render:
        return
    if problem := render_obstacle(obj):
        paragraph(layout, problem, "ERROR")
    elif obj.animation_data and not context.scene.render.use_lock_interface:
        paragraph(layout, "Keyed dimensions render only with Render > Lock Interface", "INFO")


def _focus_rows(scene: bpy.types.Scene, points: Floats) -> list[tuple[str, str]]:
    names = ("Local Focus", "Other Focus")
    return [(name, units.position(scene, p)) for name, p in zip(names, points, strict=False)]


class RAYPOLY_PT_optic(Sidebar, bpy.types.Panel):
    bl_label = "Optic"
    bl_order = 1

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return is_optic(context.object)

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        scene = context.scene
        obj = context.object
        column = layout.column(align=True)
        props(column, obj.raypoly_optic, "kind")
        dimensions(column, obj.raypoly_optic, *DIMENSIONS[obj.raypoly_optic.kind])
        if not draw_material(layout.column(), obj.raypoly):
            return
        _draw_render_settings(layout.column(), context)
        try:
            _, element = keyed_element(obj)
        except ValueError as error:
            paragraph(layout, str(error), "ERROR")
            return
        if element.focal_length is not None:
            rows = [("Focal Length", units.length(scene, element.focal_length))]
            facts(layout.box(), rows + _focus_rows(scene, element.foci))
            if any(abs(scale - 1) > 1e-5 for scale in obj.matrix_world.to_scale()):
                paragraph(layout, "These are before the object's scale", "INFO")


class RAYPOLY_PT_asphere(Closed, bpy.types.Panel):
    bl_label = "Aspheric Terms"
    bl_parent_id = "RAYPOLY_PT_optic"

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return is_optic(context.object) and context.object.raypoly_optic.kind in TERMS_OF

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.object.raypoly_optic
        dimensions(layout.column(), settings, "term_unit")
        for name in TERMS_OF[settings.kind]:
            column = layout.column(align=True)
            column.label(text=settings.bl_rna.properties[name].name)
            props(column, settings, *(f"{name}_{power}" for power in POWERS))


class RAYPOLY_PT_quadric(Sidebar, bpy.types.Panel):
    bl_label = "Quadric"
    bl_order = 1

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return is_quadric(context.object)

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.object.raypoly_quadric
        column = layout.column()
        props(column, settings, "shape")
        if settings.shape in PRESETS:
            dimensions(column, settings, *PRESETS[settings.shape].defaults)
        layout.prop(settings, "equation", text="")
        _draw_render_settings(layout.column(), context)
        if settings.equation_error:
            paragraph(layout, f"{settings.equation_error}. The surface is unchanged", "ERROR")
        try:
            quadric = local_quadric(context.object)
        except ValueError as error:
            paragraph(layout, str(error), "ERROR")
            return

        # Say what the equation describes, and if nothing of that shows, why.
        name = common_name(quadric.canonical)
        paragraph(layout, name)
        if name != "sphere":
            facts(layout, _focus_rows(context.scene, foci(quadric.canonical)))
        if not len(drawn_shape(state_of(context.scene), context.object).surface.counts):
            is_unreal = "imaginary" in quadric.kind or quadric.kind == "empty"
            lack = "It has no real surface" if is_unreal else "Nothing of it lies in the clip box"
            paragraph(layout, lack, "ERROR")


class RAYPOLY_PT_clip(Closed, bpy.types.Panel):
    bl_label = "Clip"
    bl_parent_id = "RAYPOLY_PT_quadric"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.object.raypoly_quadric
        column = layout.column()
        column.row().prop(settings, "clip", expand=True)
        if settings.clip == "BOX":
            props(column, settings, "clip_low", "clip_high")
        if settings.shape != "CONIC":
            switched(column, settings, "Aperture", switch="use_aperture", value="diameter")
        props(column, settings, "hole", "caps", "flip")


class RAYPOLY_PT_coefficients(Closed, bpy.types.Panel):
    bl_label = "Coefficients and Matrix"
    bl_parent_id = "RAYPOLY_PT_quadric"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        column = layout.column(align=True)
        for index, label in enumerate(_TERM_LABELS):
            column.prop(context.object.raypoly_quadric, "coefficients", index=index, text=label)
        with suppress(ValueError):
            q = local_quadric(context.object).q
            table(layout.box(), [[number(value, 4) for value in row] for row in q])


CLASSES = (
    RAYPOLY_PT_optic,
    RAYPOLY_PT_asphere,
    RAYPOLY_PT_quadric,
    RAYPOLY_PT_clip,
    RAYPOLY_PT_coefficients,
)
