"""A scene's settings and viewpoints, as the quantity that a survey measures."""

import math
from collections.abc import Sequence

import bpy
import numpy as np

from ...surveys.quantities.clearance import Clearance
from ...surveys.quantities.coverage import Coverage, Viewpoint, as_viewpoints
from ...surveys.quantities.sky_view import SkyView
from ...surveys.quantities.sun_hours import SunHours
from ...surveys.quantities.thickness import Thickness
from ...surveys.site import Quantity
from ...surveys.solar import day_range
from ..properties.common import angle_as_typed, as_typed
from ..properties.solid import is_solid
from .evaluation import evaluating
from .exact_shapes import is_exact
from .sources import opening_angle, pattern_frame, pattern_of
from .views import camera_frustum
from .visibility import Ids


def quantity_of(view_layer: bpy.types.ViewLayer, selection: Ids) -> Quantity:
    settings = view_layer.id_data.raypoly_survey
    if settings.quantity == "THICKNESS":
        return Thickness(math.degrees(angle_as_typed(settings.cone_angle)) * settings.use_cone)
    if settings.quantity == "SKY_VIEW":
        return SkyView(settings.rays)
    if settings.quantity == "SUN_HOURS":
        place = as_typed(settings.latitude), as_typed(settings.longitude)
        days = day_range(settings.first_day, settings.last_day.strip() or settings.first_day)
        north = math.degrees(angle_as_typed(settings.north_angle))
        return SunHours(*place, *days, north, settings.rays)
    if settings.quantity == "COVERAGE":
        return coverage_from(view_layer, chosen_viewpoints(view_layer, selection))
    return Clearance()


def is_viewpoint(obj: bpy.types.Object) -> bool:
    if obj.type != "EMPTY":
        return obj.type in ("CAMERA", "LIGHT")
    return not (is_exact(obj) or is_solid(obj) or obj.is_instancer)


def chosen_viewpoints(view_layer: bpy.types.ViewLayer, selection: Ids) -> list[bpy.types.Object]:
    if collection := view_layer.id_data.raypoly_survey.viewpoints:
        return list(filter(is_viewpoint, collection.all_objects))
    selected = [obj for obj in view_layer.objects if obj.session_uid in selection]
    cameras = [obj for obj in view_layer.objects if obj.type == "CAMERA"]
    return list(filter(is_viewpoint, selected)) or cameras


def coverage_from(view_layer: bpy.types.ViewLayer, objects: Sequence[bpy.types.Object]) -> Coverage:
    if not objects:
        raise ValueError("Coverage needs a camera, light or empty to see from")
    with evaluating(view_layer, objects) as evaluated:
        views = [_viewpoint(view_layer.id_data, evaluated(obj)) for obj in objects]
    return Coverage(as_viewpoints(views))


def _viewpoint(scene: bpy.types.Scene, obj: bpy.types.Object) -> Viewpoint:
    if obj.type == "CAMERA":
        if obj.data.type not in ("PERSP", "ORTHO"):
            raise ValueError(f"'{obj.name}' is panoramic: use an empty, which sees all round")
        frustum = camera_frustum(scene, obj)
        _, up, back, eye = frustum.matrix[:3].T
        left, bottom, width, height = frustum.frame.tolist()
        frame = (left, bottom, left + width, bottom + height)
        is_parallel = not frustum.perspective
        return Viewpoint(tuple(eye), tuple(-back), 360, frame, tuple(up), frustum.clip, is_parallel)
    if not np.isfinite(obj.matrix_world).all() or not any(obj.matrix_world.col[2]):
        raise ValueError(f"'{obj.name}' has a zero scale or an invalid transform")
    matrix, rotation = pattern_frame(obj)
    view = Viewpoint(tuple(matrix[:3, 3]), tuple(rotation[:, 2]))
    light = obj.data
    if pattern_of(obj) == "CONE":
        return view._replace(angle=math.degrees(opening_angle(obj)))
    if obj.type != "LIGHT":
        return view
    openings = {"SPOT": getattr(light, "spot_size", 0), "AREA": math.pi}
    angle = math.degrees(openings.get(light.type, math.tau))
    return view._replace(angle=angle, is_parallel=light.type == "SUN")
