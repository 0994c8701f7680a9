"""A survey as a mesh of its own, with a face for each sample, which renders in its colours."""

from collections.abc import Iterable

import bpy
import numpy as np

from ...support.arrays import Floats, Indices
from ...surveys.survey import Survey
from .colours import add_display_object, glowing_material, write_colours
from .meshes import mesh_of_faces, write_attribute

NO_VALUE = -1.0
_COVERS = "raypoly_covers"  # the custom property that names the objects which such a mesh lies on
_LIFT = 5e-4  # off the surface, as a share of the survey's size


def value_name(survey: Survey) -> str:
    return f"raypoly_{survey.quantity.key}"


def colour_name(survey: Survey) -> str:
    return f"{value_name(survey)}_color"


def new_material(survey: Survey) -> bpy.types.Material:
    return glowing_material(survey.quantity.title, colour_name(survey), is_shaded=True)


def attach(colours: bpy.types.Object, obj: bpy.types.Object) -> None:
    """Have a survey object follow the object that it lies on, and leave clicks to that."""
    colours.parent = obj
    colours.matrix_parent_inverse = obj.matrix_world.inverted_safe()
    colours.hide_select = True


def add_survey_object(
    collection: bpy.types.Collection,
    name: str,
    survey: Survey,
    rows: Indices,
    colours: Floats,
    material: bpy.types.Material,
) -> bpy.types.Object:
    """A new object for these rows of the survey. `colours` (N, 4) are of all its samples."""
    corners = survey.corners[rows].reshape(-1, 3)
    counts = np.full(len(rows), 4, np.int64)
    mesh = mesh_of_faces(name, corners, np.arange(len(corners), dtype=np.int64), counts)
    write_attribute(
        mesh, value_name(survey), np.nan_to_num(survey.value[rows], nan=NO_VALUE), "FACE"
    )
    write_colours(mesh, colour_name(survey), colours[rows].repeat(4, axis=0), "CORNER")
    mesh.materials.append(material)

    obj = add_display_object(collection, mesh)
    obj[_COVERS] = sorted({survey.world.names[i] for i in np.unique(survey.target[rows])})

    # The vertices stay on the surface, and a modifier lifts them so that the two do not flicker.
    lift = obj.modifiers.new("Lift", "DISPLACE")
    lift.mid_level = 0
    lift.strength = _LIFT * survey.diagonal
    return obj


def shown_on(scene: bpy.types.Scene, survey: Survey) -> list[bpy.types.Object]:
    """The survey objects that are not hidden, and lie on anything that this survey measured."""
    stored = [obj for obj in scene.objects if _COVERS in obj and not obj.hide_viewport]
    if not stored:
        return []
    names = {survey.world.names[i] for i in np.flatnonzero(np.bincount(survey.target))}
    return [obj for obj in stored if not obj.library and names.intersection(obj[_COVERS])]


def hide(objects: Iterable[bpy.types.Object]) -> None:
    for obj in objects:
        obj.hide_render = True
        obj.hide_viewport = True
