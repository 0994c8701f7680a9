"""Where the dimensions of a quadric or an optic can be dragged, in its own space."""

import math
from typing import NamedTuple

import bpy
import numpy as np

from ...support.arrays import Floats
from ...targets.quadric.presets import PRESETS, sag
from ..properties.optic import is_optic

_X, _Y, _Z = np.eye(3)
_ORIGIN = np.zeros(3)


class Handle(NamedTuple):
    """What is dragged to set one dimension. It is at `base + step * value`."""

    dimension: str
    step: Floats  # (3,)
    base: Floats = _ORIGIN  # (3,)


def handles_of(obj: bpy.types.Object) -> list[Handle]:
    """A handle for each dimension of a quadric or an optic that can be dragged."""
    return _of_optic(obj.raypoly_optic) if is_optic(obj) else _of_quadric(obj.raypoly_quadric)


def _of_quadric(settings: bpy.types.PropertyGroup) -> list[Handle]:
    names = PRESETS[settings.shape].defaults if settings.shape in PRESETS else {}
    is_one_sided = settings.shape == "PARABOLOID" or (
        "both_halves" in names and not settings.both_halves
    )

    # A height's handle is on the rim, clear of those on the axis.
    top = settings.height / (1 if is_one_sided else 2)
    slope = top / settings.axial_radius
    rim = {
        "PARABOLOID": math.sqrt(4 * settings.focal_length * top),
        "HYPERBOLOID_ONE_SHEET": settings.radius * math.hypot(slope, 1),
        "HYPERBOLOID_TWO_SHEETS": settings.radius * math.sqrt(max(slope**2 - 1, 1)),
    }.get(settings.shape, 0.0)
    depth = sag(settings.curvature_radius, settings.conic_constant, settings.diameter / 2)

    every = [
        Handle("radius", _X),
        Handle("radius_x", _X),
        Handle("radius_y", _Y),
        Handle("radius_z", _Z),
        Handle("axial_radius", _Z),
        Handle("height", _Z * top / settings.height, rim * _X),
        Handle("size", _X / 2),
        Handle("focal_length", _Z),
        Handle("diameter", _X / 2, depth * _Z),
        Handle("curvature_radius", _Z / 2),
    ]
    return [handle for handle in every if handle.dimension in names]


def _of_optic(settings: bpy.types.PropertyGroup) -> list[Handle]:
    if settings.kind == "LENS":
        middle = _Z * settings.thickness / 2
        handles = [Handle("diameter", _X / 2, middle), Handle("thickness", _Z)]

        # Each curved face has a handle beside the axis, level with its centre of curvature.
        beside = _Y * settings.diameter / 4
        if settings.front_radius:
            handles.append(Handle("front_radius", _Z, beside))
        if settings.back_radius:
            handles.append(Handle("back_radius", _Z, 2 * middle - beside))
        return handles
    if settings.kind == "MIRROR":
        depth = sag(-2 * settings.focal_length, settings.conic_constant, settings.off_axis)
        focus = Handle("focal_length", -_Z, -settings.off_axis * _X - depth * _Z)
        return [Handle("diameter", _Y / 2), focus]
    if settings.kind == "PRISM":
        side = Handle("side", _X * math.cos(settings.apex_angle / 2) / 2)
        return [side, Handle("length", _Y / 2)]
    if settings.kind == "TUBE":
        return [Handle("diameter", _X / 2), Handle("length", _Z)]
    if settings.kind == "STOP":
        return [Handle("diameter", _X / 2), Handle("opening", _Y / 2)]
    return [Handle("width", _X / 2), Handle("height", _Y / 2)]
