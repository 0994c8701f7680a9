"""A survey as a mesh of its own, with a face for each sample, which renders in its colours."""

from collections.abc import Collection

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


def add_survey_object(
    collection: bpy.types.Collection, name: str, survey: Survey, rows: Indices, colours: Floats
) -> bpy.types.Object:
    """A new object for these rows of the survey. `colours` (N, 4) are of all its samples."""
    corners = survey.corners[rows].reshape(-1, 3)
    counts = np.full(len(rows), 4, np.int64)
    mesh = mesh_of_faces(name, corners, np.arange(len(corners), dtype=np.int64), counts)
    write_attribute(
        mesh, value_name(survey), np.nan_to_num(survey.value[rows], nan=NO_VALUE), "FACE"
    )
    write_colours(mesh, colour_name(survey), colours[rows].repeat(4, axis=0), "CORNER")
    mesh.materials.append(
        glowing_material(survey.quantity.title, colour_name(survey), is_shaded=True)
    )

    obj = add_display_object(collection, mesh)
    obj[_COVERS] = sorted({survey.world.names[i] for i in np.unique(survey.target[rows])})

    # The vertices stay on the surface, and a modifier lifts them so that the two do not flicker.
    lift = obj.modifiers.new("Lift", "DISPLACE")
    lift.mid_level = 0
    lift.strength = _LIFT * float(np.linalg.norm(np.ptp(survey.position, axis=0)))
    return obj


def hide_earlier(scene: bpy.types.Scene, newest: Collection[bpy.types.Object]) -> list[str]:
    """Hide the survey objects that lie where the newest do, and return their names."""
    covered = {name for obj in newest for name in obj[_COVERS]}
    earlier = [
        obj
        for obj in scene.objects
        if obj not in newest and not (obj.library or obj.hide_render)
        if covered.intersection(obj.get(_COVERS, ()))
    ]
    for obj in earlier:
        obj.hide_render = True
        obj.hide_viewport = True
    return [obj.name for obj in earlier]
