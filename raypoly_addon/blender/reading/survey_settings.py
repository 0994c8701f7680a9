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
from ...surveys.solar import clock_hours, day_range
from ..properties.common import angle_as_typed, as_typed
from ..properties.solid import is_solid
from .evaluation import evaluating
from .exact_shapes import is_quadric_or_optic
from .sources import opening_angle, pattern_frame, pattern_of
from .views import camera_frustum
from .visibility import Ids


def quantity_of(view_layer: bpy.types.ViewLayer, selection: Ids) -> Quantity:
    """The quantity that the scene's survey settings ask for."""
    settings = view_layer.id_data.raypoly_survey
    if settings.quantity == "THICKNESS":
        cone = math.degrees(angle_as_typed(settings.cone_angle)) if settings.use_cone else 0.0
        return Thickness(cone)
    if settings.quantity == "SKY_VIEW":
        return SkyView(
            settings.rays, settings.above_horizon, settings.through_glass, settings.use_alpha
        )
    if settings.quantity == "SUN_HOURS":
        last_text = settings.last_day.strip() or settings.first_day
        first_day, last_day = day_range(settings.first_day, last_text)
        hours = None
        if settings.use_hours:
            hours = (
                clock_hours("Start", settings.first_hour),
                clock_hours("Stop", settings.last_hour),
            )
        has_offset = settings.use_hours and settings.use_utc_offset
        return SunHours(
            latitude=as_typed(settings.latitude),
            longitude=as_typed(settings.longitude),
            first_day=first_day,
            last_day=last_day,
            north=math.degrees(angle_as_typed(settings.north_angle)),
            rays=settings.rays,
            hours=hours,
            utc_offset=as_typed(settings.utc_offset) if has_offset else None,
            per_day=settings.per_day,
            through_glass=settings.through_glass,
            alpha=settings.use_alpha,
        )
    if settings.quantity == "COVERAGE":
        return coverage_from(view_layer, chosen_viewpoints(view_layer, selection))
    return Clearance()


def is_viewpoint(obj: bpy.types.Object) -> bool:
    """Whether it is a camera, a light, or an empty that stands for no surface."""
    if obj.type != "EMPTY":
        return obj.type in ("CAMERA", "LIGHT")
    return not (is_quadric_or_optic(obj) or is_solid(obj) or obj.is_instancer)


def chosen_viewpoints(view_layer: bpy.types.ViewLayer, selection: Ids) -> list[bpy.types.Object]:
    """The viewpoints in the chosen collection, or else the selected ones, or else every camera."""
    if collection := view_layer.id_data.raypoly_survey.viewpoints:
        return list(filter(is_viewpoint, collection.all_objects))
    selected = [obj for obj in view_layer.objects if obj.session_uid in selection]
    cameras = [obj for obj in view_layer.objects if obj.type == "CAMERA"]
    return list(filter(is_viewpoint, selected)) or cameras


def coverage_from(view_layer: bpy.types.ViewLayer, objects: Sequence[bpy.types.Object]) -> Coverage:
    """The quantity that counts how many of these objects see each sample."""
    if not objects:
        raise ValueError("Coverage needs a camera, light or empty to see from")
    with evaluating(view_layer, objects) as evaluated:
        views = [_viewpoint(view_layer.id_data, evaluated(obj)) for obj in objects]
    return Coverage(as_viewpoints(views))


def _viewpoint(scene: bpy.types.Scene, obj: bpy.types.Object) -> Viewpoint:
    """What an evaluated camera, light or empty sees."""
    if obj.type == "CAMERA":
        return _camera_viewpoint(scene, obj)
    if not np.isfinite(obj.matrix_world).all() or not any(obj.matrix_world.col[2]):
        raise ValueError(f"'{obj.name}' has a zero scale or an invalid transform")

    # It sees all round, unless its pattern or its kind of light narrows that.
    matrix, rotation = pattern_frame(obj)
    view = Viewpoint(position=tuple(matrix[:3, 3]), forward=tuple(rotation[:, 2]))
    if pattern_of(obj) == "CONE":
        return view._replace(angle=math.degrees(opening_angle(obj)))
    if obj.type != "LIGHT":
        return view
    light = obj.data
    openings = {"SPOT": getattr(light, "spot_size", 0), "AREA": math.pi}
    angle = math.degrees(openings.get(light.type, math.tau))
    return view._replace(angle=angle, is_parallel=light.type == "SUN")


def _camera_viewpoint(scene: bpy.types.Scene, camera: bpy.types.Object) -> Viewpoint:
    if camera.data.type not in ("PERSP", "ORTHO"):
        raise ValueError(f"'{camera.name}' is panoramic: use an empty, which sees all round")
    frustum = camera_frustum(scene, camera)
    _, up, back, eye = frustum.matrix[:3].T
    left, bottom, width, height = frustum.frame.tolist()
    return Viewpoint(
        position=tuple(eye),
        forward=tuple(-back),
        angle=360,
        frame=(left, bottom, left + width, bottom + height),
        up=tuple(up),
        clip=frustum.clip,
        is_parallel=not frustum.perspective,
    )
