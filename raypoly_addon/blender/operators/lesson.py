"""Setting up one ray and one surface for the inspector, and stepping through a face's edges."""

import math

import bpy
import numpy as np
from bpy.props import EnumProperty, IntProperty
from mathutils import Euler, Vector

from ..overlay.labels import CARD_STEP, card_scale, screen_of
from ..properties.common import numbered
from ..reading.views import main_region
from ..runtime.inspector import refresh_inspection, shown_edges
from ..runtime.windows import main_view
from ..writing.meshes import mesh_of_faces
from ..writing.quadrics import make_quadric
from ..writing.selection import select_only
from .quadrics import Adding
from .reporting import Reporting

LESSON_ITEMS = numbered(
    (0, "CONVEX", "Convex Face", "A hexagon, for the half-planes of Methods 1 and 2"),
    (1, "CONCAVE", "Concave Face", "A star, for crossings and winding"),
    (2, "QUADRIC", "Quadric", "A clipped ellipsoid, for the quadratic in t"),
)
# Each face's corners lie at these distances from its middle, evenly round it.
_RADII = {"CONVEX": [1.6] * 6, "CONCAVE": [2.0, 0.8] * 5}
_DARK = (0.03, 0.06, 0.09, 1.0)  # so that the marks stand out on a face
_TILT = (0.35, -0.2, 0.0)  # so that none of a face's three projected areas is 0

# Each ray's origin and a point that it passes, in its surface's space.
_RAYS = {
    "CONVEX": ((-1.0, 0.6, 1.8), (0.5, -0.4, 0.0)),
    "CONCAVE": ((-1.5, 0.9, 1.8), (-0.75, -1.05, 0.0)),
    "QUADRIC": ((-1.8, 0.3, 1.7), (0.0, 0.0, 0.1)),
}
_ACROSS = 5.6  # the lesson, with room for its labels
_TOOLBAR = 60  # pixels
_VIEW_SENSOR = 72  # millimetres: the width that a 3D View's focal length goes with
_ROOM = 6.0  # from the other objects to the lesson's middle


class RAYPOLY_OT_add_lesson(Adding, bpy.types.Operator):
    """Add a surface and one ray at it, beside the other objects, and show the ray's working"""

    bl_idname = "raypoly.add_lesson"
    bl_label = "Add Lesson"
    bl_options = {"UNDO"}

    surface: EnumProperty(name="Surface", items=LESSON_ITEMS, default="CONCAVE")

    def run(self, context: bpy.types.Context) -> None:
        target = _surface(self.surface)
        target.location.x = _clear_of(context.view_layer)
        ray = _ray(*map(Vector, _RAYS[self.surface]))
        ray.parent = target

        for obj in (target, ray):
            context.collection.objects.link(obj)
        select_only(context, ray)  # ready to be moved

        settings = context.scene.raypoly
        settings.job = "CAST"
        settings.inspect = "OBJECT"
        settings.inspect_object = ray
        settings.inspect_hit = 0
        settings.inspect_active = False
        settings.inspect_method = "CAST"
        settings.inspect_step = 0
        settings.show_inspector = True
        refresh_inspection(context)
        _look_at(context, target.location)


def _surface(key: str) -> bpy.types.Object:
    if key == "QUADRIC":
        obj = bpy.data.objects.new("Bowl", None)
        make_quadric(obj, "CUSTOM")
        settings = obj.raypoly_quadric
        settings.equation = "x^2 + y^2 + 2z^2 = 2"
        settings.clip = "BOX"
        settings.clip_low = -2, -2, -2
        settings.clip_high = 2, 2, 0.25
        return obj

    name = f"{key.title()} Face"
    radii = np.array(_RADII[key])
    corners = np.arange(len(radii), dtype=np.int64)
    angles = math.tau * (corners / len(radii) + 0.25)
    vertices = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * radii])
    mesh = mesh_of_faces(name, vertices.round(2), corners, np.array([len(radii)], np.int64))
    material = bpy.data.materials.new(name)
    material.diffuse_color = _DARK
    mesh.materials.append(material)
    obj = bpy.data.objects.new(name, mesh)
    obj.rotation_euler = _TILT
    return obj


def _ray(origin: Vector, passed: Vector) -> bpy.types.Object:
    obj = bpy.data.objects.new("Lesson Ray", None)
    obj.empty_display_type = "SINGLE_ARROW"
    obj.location = origin
    obj.rotation_euler = (passed - origin).to_track_quat("Z", "Y").to_euler()
    return obj


def _clear_of(view_layer: bpy.types.ViewLayer) -> float:
    """An x that lies beyond the boxes of all the objects."""
    view_layer.update()
    ends = [
        (obj.matrix_world @ Vector(corner)).x
        for obj in view_layer.objects
        for corner in obj.bound_box
    ]
    return float(math.ceil(max(ends)) + _ROOM) if ends else 0.0


def _look_at(context: bpy.types.Context, middle: Vector) -> None:
    """Turn the view so that the lesson fills the space between the toolbar and the card."""
    area = main_view(context)
    if area is None:
        return
    region = main_region(area)
    with context.temp_override(area=area, region=region):
        screen = screen_of(context)
    left = _TOOLBAR * screen.scale
    right = screen.free_size[0] - CARD_STEP * card_scale(screen, count=1)
    pixels_a_unit = max(min(right - left, screen.free_size[1]), left) / _ACROSS
    shift = (region.width - left - right) / 2 / pixels_a_unit

    view = region.data
    view.view_perspective = "PERSP"
    view.view_rotation = Euler((0.85, 0, 0)).to_quaternion()
    view.view_location = middle + Vector((shift, 0, 0.2))
    view.view_distance = max(screen.size) * area.spaces.active.lens / _VIEW_SENSOR / pixels_a_unit


class RAYPOLY_OT_step_edge(Reporting, bpy.types.Operator):
    """Go through the face's edges one at a time. After the last, all are shown again"""

    bl_idname = "raypoly.step_edge"
    bl_label = "Step"
    bl_options = {"INTERNAL"}

    by: IntProperty(name="By", default=1, options={"SKIP_SAVE"})

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if shown_edges(context.scene) else "Inspect a ray at a face first"

    def run(self, context: bpy.types.Context) -> None:
        stepping = shown_edges(context.scene)
        assert stepping
        step = 0 if stepping.current is None else stepping.tested_count
        context.scene.raypoly.inspect_step = (step + self.by) % (len(stepping.edges.counts) + 1)


CLASSES = (RAYPOLY_OT_add_lesson, RAYPOLY_OT_step_edge)
