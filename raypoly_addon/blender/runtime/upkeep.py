"""What follows from an empty's shape: its render mesh, and the size that Blender frames it by."""

from contextlib import suppress

import bpy
import numpy as np

from ...support.arrays import Floats
from ..properties.common import settings_of
from ..properties.solid import is_solid
from ..reading.exact_shapes import is_quadric_or_optic, local_bounds
from ..writing.render_meshes import update_render_mesh
from .state import SceneState

_MOST_FITTED = 20


def after_edit(obj: bpy.types.Object) -> None:
    """Fit the display size and the render mesh of a quadric or an optic to its settings."""
    if is_quadric_or_optic(obj) and _is_editable(obj):
        with suppress(ValueError):  # its panel says what is wrong
            _fit_size(obj, local_bounds(obj))
            update_render_mesh(obj, obj)


def at_rest(view_layer: bpy.types.ViewLayer, state: SceneState) -> None:
    """Follow what no edit announces: drivers, keyframes, a solid's parts, and older files."""
    for obj in view_layer.objects.selected[:_MOST_FITTED]:
        after_edit(obj)
        shape = state.solid_shapes.get(obj.session_uid) if is_solid(obj) else None
        if shape and len(shape.surface.vertices) and _is_editable(obj):
            _fit_size(obj, shape.surface.vertices)
    follow_animation(view_layer.depsgraph)


def follow_animation(depsgraph: bpy.types.Depsgraph) -> None:
    """Update the render meshes of animated quadrics and optics."""
    for obj in bpy.data.objects:
        is_shown = obj.animation_data and settings_of(obj, "raypoly").show_in_render
        if is_shown and is_quadric_or_optic(obj) and _is_editable(obj):
            with suppress(ValueError):
                update_render_mesh(obj, obj.evaluated_get(depsgraph))


def _is_editable(obj: bpy.types.Object) -> bool:
    return not (obj.library or obj.is_evaluated)


def _fit_size(obj: bpy.types.Object, points: Floats) -> None:
    """Make the empty's display size reach these (N, 3) points, unless the user chose a size."""
    before = settings_of(obj, "raypoly").fitted_size
    size = float(abs(points).max())
    is_ours = obj.empty_display_size == before
    if is_ours and size > 0 and not np.isclose(size, before, rtol=1e-3, atol=0):
        obj.empty_display_size = size
        obj.raypoly.fitted_size = obj.empty_display_size
