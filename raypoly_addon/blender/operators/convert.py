"""A mesh copy of a quadric or a solid."""

import bpy
import numpy as np
from bpy.props import BoolProperty, IntProperty
from bpy_extras.object_utils import object_data_add
from mathutils import Matrix

from ...targets.tessellation import Tessellation
from ..properties.solid import is_solid
from ..reading.evaluation import evaluating
from ..reading.exact_shapes import is_quadric_or_optic, keyed_element, mesh_surface
from ..reading.solids import all_parts, read_solid
from ..reading.visibility import Names
from ..writing.meshes import smooth_mesh
from ..writing.solid_meshes import solid_surface
from .quadrics import InObjectMode
from .solids import copy_surface


def _lack(context: bpy.types.Context) -> str:
    """Why the active object cannot be converted, or an empty string if it can."""
    suits = is_quadric_or_optic(context.object) or is_solid(context.object)
    return "" if suits else "Make a quadric, an optic or a solid active first"


class RAYPOLY_OT_convert_to_mesh(InObjectMode, bpy.types.Operator):
    """Make a mesh copy of the active quadric, optic or solid, with exact normals"""

    bl_idname = "raypoly.convert_to_mesh"
    bl_label = "Convert to Mesh"

    resolution: IntProperty(
        name="Resolution", description="Faces across each sheet", default=48, min=4, max=1024
    )
    ignore: BoolProperty(
        name="Ignore the Copy", description="Rays keep seeing only the exact surface", default=True
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        # Blender asks before it undoes the last run, while the copy is still active.
        last = context.active_operator
        is_redo = last is not None and last.bl_idname in (cls.bl_idname, cls.__name__)
        return ("" if is_redo else _lack(context)) or super().obstacle(context)

    def run(self, context: bpy.types.Context) -> None:
        original = context.object
        if problem := _lack(context):
            raise ValueError(problem)
        try:
            read = self._solid if is_solid(original) else self._quadric
            surface, matrix = read(context, original)
        except ValueError as error:
            raise ValueError(f"'{original.name}': {error}") from None
        copy = object_data_add(context, smooth_mesh(f"{original.name} Mesh", surface))
        copy.matrix_world = matrix
        copy.raypoly.ignore = self.ignore
        copy_surface(original, copy)

    def _quadric(
        self, context: bpy.types.Context, obj: bpy.types.Object
    ) -> tuple[Tessellation, Matrix]:
        with evaluating(context.view_layer, [obj]) as evaluated:
            _, element = keyed_element(evaluated(obj))
            matrix = evaluated(obj).matrix_world.copy()
        surface = mesh_surface(element, self.resolution)
        if not len(surface.counts):
            raise ValueError("nothing of its surface lies in the clip box")
        return surface, matrix

    def _solid(
        self, context: bpy.types.Context, obj: bpy.types.Object
    ) -> tuple[Tessellation, Matrix]:
        with evaluating(context.view_layer, {obj, *all_parts([obj], context.scene)}) as evaluated:
            solid, warnings, matrix = read_solid(obj, evaluated, Names(context.scene))
        for warning in warnings:
            self.report({"WARNING"}, warning)
        inverse = np.linalg.pinv(matrix.astype(float))
        surface = solid and solid_surface(context.view_layer, solid, inverse, self.resolution)
        if not surface or not len(surface.counts):
            raise ValueError("nothing is left of it")
        return surface, Matrix(matrix.tolist())


CLASSES = (RAYPOLY_OT_convert_to_mesh,)
