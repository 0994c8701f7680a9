"""Getting a survey out of the overlay: into a selection, attributes and files."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from ...files.survey_files import SURVEY_SUFFIXES, write_survey
from ...support.arrays import Flags, Indices
from ...support.wording import counted
from ...surveys.faces import face_values
from ...surveys.scales import MARKED, colours_for, colours_of
from ...surveys.survey import Survey
from ...targets.mesh.mesh import Mesh
from ..overlay.tint import Look, look_of
from ..properties.common import numbered
from ..reading.meshes import read_array
from ..runtime.measuring import check_survey
from ..runtime.state import Measured, state_of
from ..writing.colours import write_colours
from ..writing.face_origins import face_origins
from ..writing.meshes import write_attribute
from ..writing.selection import select_only
from ..writing.survey_meshes import (
    NO_VALUE,
    add_survey_object,
    attach,
    colour_name,
    hide,
    new_material,
    shown_on,
    value_name,
)
from .formats import ChoosingFormat
from .measure import WithSurvey
from .reporting import adding_obstacle
from .true_colours import show_true_colours, true_colours_switch


class _OwnFaces(NamedTuple):
    obj: bpy.types.Object
    rows: Indices  # of the survey
    faces: Indices  # for each row, in the object's own mesh


def _current(context: bpy.types.Context) -> Measured:
    """What was measured. It is refused if it is out of date, or only a first look."""
    state = state_of(context.scene)
    check_survey(context, state)
    assert state.measured
    if state.measured.out_of_date or state.measured.is_rough:
        fault = "out of date" if state.measured.out_of_date else "only a first look"
        raise ValueError(f"The measurement is {fault}: measure again")
    return state.measured


def _own_faces(context: bpy.types.Context, measured: Measured) -> Iterator[_OwnFaces]:
    """The samples and their faces, for each measured object whose mesh can be edited."""
    snapshot = measured.plan.snapshot
    survey = measured.survey
    objects = {obj.session_uid: obj for obj in context.view_layer.objects}
    for index in measured.plan.targets:
        target = snapshot.targets[index]
        obj = objects.get(snapshot.owner_of(index))
        if obj is None or obj.type != "MESH" or target.instance or not isinstance(target, Mesh):
            continue
        if not (obj.data.library or obj.data.override_library):
            rows = np.flatnonzero(survey.target == index)
            faces = face_origins(context.view_layer, obj, target.face_count)[survey.face[rows]]
            yield _OwnFaces(obj, rows[faces >= 0], faces[faces >= 0])


def _enter_object_mode(context: bpy.types.Context) -> None:
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


class RAYPOLY_OT_select_marked(WithSurvey, bpy.types.Operator):
    """Select the faces that have a marked sample, in Edit Mode"""

    bl_idname = "raypoly.select_marked"
    bl_label = "Select Faces"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        measured = _current(context)
        survey = measured.survey
        marked = survey.marks(*context.scene.raypoly_survey.limits_of(survey)).is_marked
        if not marked.any():
            raise ValueError("Nothing is marked: raise Mark Below")
        _enter_object_mode(context)
        owners = [own for own in _own_faces(context, measured) if marked[own.rows].any()]
        if not owners:
            raise ValueError("What is marked has no faces of its own to select: use Store")

        # Gather the faces by mesh, since objects may share one.
        chosen: dict[bpy.types.Mesh, Flags] = {}
        for obj, rows, faces in owners:
            flags = chosen.setdefault(obj.data, np.zeros(len(obj.data.polygons), bool))
            flags[faces[marked[rows]]] = True
        for mesh, flags in chosen.items():
            _select_faces(mesh, flags)

        # Open just those objects in Edit Mode, selecting by face.
        for obj in context.selected_objects:
            obj.select_set(False)
        for own in owners:
            own.obj.select_set(True)
        context.view_layer.objects.active = owners[0].obj
        context.tool_settings.mesh_select_mode = False, False, True
        bpy.ops.object.mode_set(mode="EDIT")

        left = int(marked.sum() - sum(marked[own.rows].sum() for own in owners))
        if left:
            self.report({"WARNING"}, f"{counted(left, 'marked sample')} had no face to select")
        count = sum(int(flags.sum()) for flags in chosen.values())
        self.report({"INFO"}, f"Selected {counted(count, 'face')}")


def _select_faces(mesh: bpy.types.Mesh, flags: Flags) -> None:
    """Select and reveal these faces, with their edges and vertices, and deselect the rest."""
    corners = flags.repeat(read_array(mesh.polygons, "loop_total", np.uint32))

    def used_by_them(link: str, count: int) -> Flags:
        return np.bincount(read_array(mesh.loops, link, np.uint32), corners, count) > 0

    for items, suffix, domain, chosen in (
        (mesh.polygons, "poly", "FACE", flags),
        (mesh.edges, "edge", "EDGE", used_by_them("edge_index", len(mesh.edges))),
        (mesh.vertices, "vert", "POINT", used_by_them("vertex_index", len(mesh.vertices))),
    ):
        # Each attribute is made anew. Blender 5.0 crashes on writing to the edges' own selection
        # in a mesh that `from_pydata` made.
        hidden = read_array(items, "hide", bool) & ~chosen
        write_attribute(mesh, f".select_{suffix}", chosen, domain)
        write_attribute(mesh, f".hide_{suffix}", hidden, domain)


class RAYPOLY_OT_store_survey(WithSurvey, bpy.types.Operator):
    """Keep the values as a face attribute, and the colors as a mesh that is saved and renders"""

    bl_idname = "raypoly.store_survey"
    bl_label = "Store"
    bl_options = {"REGISTER", "UNDO"}

    as_new_mesh: BoolProperty(
        name="New Mesh Only",
        description="Write nothing on the measured meshes, as with quadrics",
        options={"SKIP_SAVE"},
    )
    colors: BoolProperty(
        name="Colors",
        description="Lay a colored mesh over the meshes that take the values on their own faces",
        default=True,
        options={"SKIP_SAVE"},
    )
    true_colors: true_colours_switch()

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return super().obstacle(context) or adding_obstacle(context)

    def run(self, context: bpy.types.Context) -> None:
        _enter_object_mode(context)
        measured = _current(context)
        survey = measured.survey
        look = look_of(measured, context.scene)
        owners = [] if self.as_new_mesh else _sole_owners(context, measured)
        is_left = np.ones(len(survey), bool)
        for own in owners:
            _write_on_faces(own, survey, look)
            is_left[own.rows] = False
        names = [own.obj.name for own in owners]

        sentences = []
        if self.colors or is_left.any():
            earlier = shown_on(context.scene, survey)
            hide(earlier)
            names += _add_meshes(context, survey, look, owners if self.colors else [], is_left)
            measured.is_stored = True
            if earlier:
                sentences.append("Hid the colors that were stored before")
            if self.true_colors:
                sentences.append(show_true_colours(context))
        written = f"Wrote {value_name(survey)} on {', '.join(names)}"
        self.report({"INFO"}, ". ".join(filter(None, [written, *sentences])))


def _add_meshes(
    context: bpy.types.Context, survey: Survey, look: Look, owners: list[_OwnFaces], is_left: Flags
) -> list[str]:
    """Add the coloured meshes of the samples. Returns the name of that which is no owner's."""
    title = survey.quantity.title
    colours = colours_of(survey, look.scale, *look.limits)
    add = partial(
        add_survey_object,
        context.collection,
        survey=survey,
        colours=colours,
        material=new_material(survey),
    )

    # A face has one value, so only a mesh of the samples can look as the survey did.
    for own in owners:
        attach(add(f"{own.obj.name} {title}", rows=own.rows), own.obj)
    if not is_left.any():
        return []

    # The other samples have no faces of their own. Their mesh becomes the active object.
    obj = add(title, rows=np.flatnonzero(is_left))
    select_only(context, obj)
    return [obj.name]


class RAYPOLY_OT_hide_stored(WithSurvey, bpy.types.Operator):
    """Hide the colors that were stored on these objects before. The Outliner shows them again"""

    bl_idname = "raypoly.hide_stored"
    bl_label = "Hide Stored Colors"
    bl_options = {"UNDO", "INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        survey = state_of(context.scene).survey
        assert survey
        hide(shown_on(context.scene, survey))


def _sole_owners(context: bpy.types.Context, measured: Measured) -> list[_OwnFaces]:
    """The objects that can take values on their faces, and share their mesh with no other here."""
    try:
        owners = list(_own_faces(context, measured))
    except ValueError:  # a modifier has made faces anew
        return []
    users = [own.obj.data for own in owners]
    return [own for own in owners if users.count(own.obj.data) == 1]


def _write_on_faces(own: _OwnFaces, survey: Survey, look: Look) -> None:
    """Write each face's value, and that value's colour."""
    mesh = own.obj.data
    values = face_values(survey, own.rows, own.faces, len(mesh.polygons))
    write_attribute(mesh, value_name(survey), np.nan_to_num(values, nan=NO_VALUE), "FACE")

    colours = colours_for(values, look.scale)
    is_marked = survey.marks(*look.limits).is_marked[own.rows]
    has_marked = np.bincount(own.faces[is_marked], minlength=len(values)) > 0
    colours[has_marked & (values < look.limits.threshold)] = MARKED
    corner_counts = read_array(mesh.polygons, "loop_total", np.uint32)
    write_colours(mesh, colour_name(survey), colours.repeat(corner_counts, axis=0), "CORNER")
    mesh.update()


class RAYPOLY_OT_export_survey(WithSurvey, ChoosingFormat, ExportHelper, bpy.types.Operator):
    """Save the samples as a table (.csv) or as a colored mesh (.ply)"""

    bl_idname = "raypoly.export_survey"
    bl_label = "Export"
    suffixes = SURVEY_SUFFIXES

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default="*.csv;*.ply", options={"HIDDEN"})
    file_format: EnumProperty(
        name="Format",
        items=numbered(
            (0, "CSV", "CSV Table", "A row for each sample"),
            (1, "PLY", "PLY Mesh", "A colored face for each sample"),
        ),
    )

    def run(self, context: bpy.types.Context) -> None:
        survey = _current(context).survey
        path = self.named_path()
        write_survey(path, survey, *context.scene.raypoly_survey.limits_of(survey))
        self.report({"INFO"}, f"Wrote {path.name}")


CLASSES = (
    RAYPOLY_OT_hide_stored,
    RAYPOLY_OT_select_marked,
    RAYPOLY_OT_store_survey,
    RAYPOLY_OT_export_survey,
)
