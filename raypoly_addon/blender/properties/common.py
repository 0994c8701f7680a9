"""Shared by the property groups: defaults, change notices, and numbers at full precision."""

import json
import math
from collections.abc import Iterable
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import TypeVar

import bpy
import numpy as np

from .notices import Edit, listener

FORMAT_VERSION = 1
SCENE_VERSION = 2
SURVEY_VERSION = 2
ASPHERE_VERSION = 2  # of an optic that a reader of version 1 would take for another
HIDDEN = {"HIDDEN"}
STILL: set[str] = set()  # options for a property that cannot be animated
Declaration = object  # what the functions of bpy.props return
_Group = TypeVar("_Group", bound=type)


def numbered(*items: tuple[int, str, str, str]) -> list[tuple[str, str, str, int]]:
    """Enum items, written with the number that files store first."""
    return [(key, label, tip, number) for number, key, label, tip in items]


def overridable(group: _Group) -> _Group:
    """A class decorator that marks every property of a group as overridable.

    Without that flag, a library override drops its edits on loading.
    """
    for declaration in group.__annotations__.values():
        declaration.keywords["override"] = {"LIBRARY_OVERRIDABLE"}
    return group


def tag_owner(group: bpy.types.PropertyGroup, context: bpy.types.Context | None = None) -> None:
    """The `update` function of an object's settings. It tells RayPoly and the dependency graph."""
    listener.edited(Edit.OBJECT, group.id_data)
    group.id_data.update_tag()


def settings_of(obj: bpy.types.Object, name: str) -> bpy.types.PropertyGroup:
    """An object's group, or its defaults. Merely reading an unset group would add it."""
    return getattr(obj, name) if obj.is_property_set(name) else _defaults(name)


@cache
def _defaults(name: str) -> SimpleNamespace:
    group = bpy.types.Object.bl_rna.properties[name].fixed_type
    return SimpleNamespace(**{p.identifier: getattr(p, "default", None) for p in group.properties})


@lru_cache(256)
def as_typed(value: float) -> float:
    """The shortest decimal that a float32 property could hold this for: 0.1, not 0.100000001."""
    return float(str(np.float32(value)))


def angle_as_typed(radians: float) -> float:
    """In radians, the angle with the fewest digits in degrees that is stored as about this."""
    for digits in range(1, 8):
        typed = math.radians(float(f"{math.degrees(radians):.{digits}g}"))
        if abs(typed - radians) <= 2.0**-23 * abs(radians):
            return typed
    return radians


def _exact_record(group: bpy.types.PropertyGroup) -> dict[str, list[float]]:
    """The float64 values that `store_exact` has recorded, by property."""
    return dict(json.loads(group.exact or "{}"))


def _components(value: float | Iterable[float]) -> list[float]:
    return list(np.atleast_1d(np.array(value, float)).tolist())


def exact_values(group: bpy.types.PropertyGroup, name: str) -> list[float]:
    """A property in float64: its recorded digits while it still rounds to them, else as typed."""
    stored = _components(getattr(group, name))
    recorded = _exact_record(group).get(name) or [math.nan] * len(stored)
    typed = angle_as_typed if "angle" in name else as_typed
    pairs = zip(recorded, stored, strict=True)
    return [full if float(np.float32(full)) == value else typed(value) for full, value in pairs]


def store_exact(group: bpy.types.PropertyGroup, name: str, value: float | Iterable[float]) -> None:
    """Set a float32 property, and record its float64 digits for `exact_values`."""
    setattr(group, name, value)
    if not isinstance(getattr(group, name), bool):
        record = _exact_record(group)
        record[name] = _components(value)
        group.exact = json.dumps(record)
