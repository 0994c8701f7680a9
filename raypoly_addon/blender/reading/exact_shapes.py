"""Quadrics and optics alike: empties whose settings describe one target."""

from collections.abc import Hashable
from functools import lru_cache

import bpy
import numpy as np

from ...geometry.boxes import EVERYWHERE
from ...optics.elements import MAKERS, Element
from ...support.arrays import Floats
from ...targets.quadric.canonical import foci
from ...targets.quadric.quadric import Quadric
from ...targets.shape import AnalyticShape
from ...targets.target import Target
from ...targets.tessellation import Tessellation
from ..properties.aspheres import TERMS_OF, terms_in
from ..properties.common import ASPHERE_VERSION, exact_values, settings_of
from ..properties.optic import DIMENSIONS, is_optic
from ..properties.quadric import is_quadric, shape_of
from .materials import usual_index

Arguments = tuple[tuple[str, float | tuple[float, ...]], ...]


def is_quadric_or_optic(obj: bpy.types.Object | None) -> bool:
    """Whether it is a quadric or an optic."""
    return is_quadric(obj) or is_optic(obj)


def shape_settings(obj: bpy.types.Object) -> bpy.types.PropertyGroup:
    return obj.raypoly_optic if is_optic(obj) else obj.raypoly_quadric


@lru_cache(256)
def optic_of(kind: str, values: Arguments) -> Element:
    """The optical element of this kind, from pairs of a dimension's name and its value."""
    return MAKERS[kind](**dict(values))


def _optic_key(obj: bpy.types.Object) -> tuple[str, Arguments]:
    """The arguments of `optic_of` for an optic's empty."""
    settings = obj.raypoly_optic
    if settings.version > ASPHERE_VERSION:
        raise ValueError("it was saved by a newer RayPoly; update the add-on")
    values = [(name, exact_values(settings, name)[0]) for name in DIMENSIONS[settings.kind]]
    if settings.kind == "LENS":
        values.append(("ior", usual_index(settings_of(obj, "raypoly"))))
    unit = exact_values(settings, "term_unit")[0]
    return settings.kind, (*values, *terms_of(settings, unit))


def terms_of(settings: bpy.types.PropertyGroup | bpy.types.Operator, unit: float) -> Arguments:
    """The aspheric terms of an optic, or of the operator that adds one."""
    texts = {name: getattr(settings, name) for name in TERMS_OF.get(settings.kind, ())}
    return tuple((name, terms_in(text, unit)) for name, text in texts.items() if text)


def local_quadric(obj: bpy.types.Object) -> Quadric:
    """The surface of a quadric empty, in its own space."""
    settings = obj.raypoly_quadric
    q, bounds, aperture = shape_of(settings)
    hole = exact_values(settings, "hole")[0] / 2
    try:
        return Quadric(q, bounds=bounds, caps=settings.caps, aperture=aperture, hole=hole)
    except ValueError as error:
        raise ValueError(str(error).removeprefix("Quadric: ")) from None


def local_target(obj: bpy.types.Object) -> Target:
    """The target of a quadric or an optic, in its own space.

    It may be shared, so change only a `placed` copy.
    """
    return optic_of(*_optic_key(obj)).target if is_optic(obj) else local_quadric(obj)


def keyed_element(obj: bpy.types.Object) -> tuple[Hashable, Element]:
    """A key that is equal for equal shapes, and the empty's shape as an optical element."""
    if is_optic(obj):
        kind, values = _optic_key(obj)
        return (kind, values), optic_of(kind, values)
    quadric = local_quadric(obj)
    return quadric.shape_key, Element(quadric, quadric.tessellate, foci(quadric.canonical))


def mesh_surface(element: Element, resolution: int) -> Tessellation:
    """The element as polygons, to make a mesh of. They are closed if it is capped."""
    if isinstance(element.target, AnalyticShape):
        return _closed_if_it_has_rims(element.target, resolution)
    return element.picture(resolution)


def _closed_if_it_has_rims(shape: AnalyticShape, resolution: int) -> Tessellation:
    """Its tessellation. One with rims but no end is cut off where it is drawn, and closed there."""
    if not shape.has_rims:
        return shape.tessellate(resolution)
    is_endless = np.isinf(shape.prepare_all([shape]).box[0])
    region = shape.cut_to(np.where(is_endless, shape.shown_box(), EVERYWHERE))
    return region.tessellate(resolution, closed=True) if region else Tessellation.empty()


def local_bounds(obj: bpy.types.Object) -> Floats:
    """The (2, 3) box, in the empty's own space, round as much of its shape as is drawn."""
    return local_target(obj).shown_box()
