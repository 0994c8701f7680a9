"""Importing a lens file as optics, a detector and beams."""

import math
from pathlib import Path

import bpy
import numpy as np
from bpy.props import StringProperty
from bpy_extras.io_utils import ImportHelper
from mathutils import Euler, Matrix

from ...files.prescriptions import RAYS_A_BEAM, Prescription, read_zmx
from ...files.zmx_glasses import catalogues_in
from ...optics.beams import Beam
from ...optics.parts import Part
from ...optics.poses import euler_angles
from ...support.arrays import Floats
from ...support.wording import counted
from ..properties.aspheres import TERMS_OF
from ..properties.common import FORMAT_VERSION, store_exact
from ..properties.optic import is_optic
from ..properties.rays import is_source
from ..properties.solid import is_solid
from ..reading import units
from ..reading.preferences import catalogue_folder
from ..runtime.windows import main_view
from ..writing.settings import store_glass
from .quadrics import Adding

_DISPLAY_SETTINGS = {"show_hits": False, "show_normals": False, "most_rays_drawn": 60}
_FINEST_AIM = 2e-5  # radians; float32 turns a narrower cone by a hundredth of itself


class RAYPOLY_OT_import_zmx(Adding, ImportHelper, bpy.types.Operator):
    """Import a sequential Zemax lens as optics, a detector and a beam for each field"""

    bl_idname = "raypoly.import_zmx"
    bl_label = "Import Lens"
    bl_options = {"UNDO"}

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default="*.zmx;*.ZMX", options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> None:
        scene = context.scene
        path = Path(bpy.path.abspath(self.filepath))
        folder = catalogue_folder()
        catalogues = catalogues_in(folder) if folder else []
        if folder and not catalogues:
            self.report({"WARNING"}, f"The folder in Preferences has no .agf file: {folder}")
        lens = read_zmx(path, catalogues)
        scale = lens.unit.metres / units.metres_in_a_unit(scene)

        # Refuse, or warn of, what would not work in this scene.
        elements = [element for part in lens.parts for element in part.pieces or [part]]
        sizes = [abs(value) * scale for part in elements for value in part.dimensions.values()]
        if max(sizes) > 1e12:
            raise ValueError(
                f"{path.name}: it has a radius or size beyond 1e12 of the scene's units"
            )
        if any(is_source(obj) or is_optic(obj) for obj in context.view_layer.objects):
            lens.warnings.append("The scene has other optics or sources: move or exclude them")
        if any(0 < beam.angle < _FINEST_AIM for beam in lens.beams):
            lens.warnings.append("Its object is too far to aim from in Blender: put it at infinity")

        # The optics and their beams get a collection of their own.
        collection = bpy.data.collections.new(path.stem)
        scene.collection.children.link(collection)
        optics = [_optic(part, scale) for part in lens.parts]
        sources = [_source(beam, lens, scale) for beam in lens.beams]
        pieces = [
            entry.object for obj in optics if is_solid(obj) for entry in obj.raypoly_solid.parts
        ]
        marks = [_mark(lens.virtual_image, scale)] if lens.virtual_image else []
        for obj in (*optics, *pieces, *sources, *marks):
            collection.objects.link(obj)

        # Set the scene up to cast through the lens. Display settings that the user chose stay.
        settings = scene.raypoly
        settings.job = "OPTICS"
        settings.source = "SOURCES"
        settings.detector = settings.detector if marks else optics[-1]
        settings.bounces = max(settings.bounces, lens.bounces)
        for name, value in _DISPLAY_SETTINGS.items():
            if not settings.is_property_set(name):
                setattr(settings, name, value)
        _look_at(context, lens, scale)

        for warning in lens.warnings:
            self.report({"WARNING"}, warning)
        self.report(
            {"INFO"},
            f"Imported {counted(len(optics), 'optic')} and {counted(len(lens.beams), 'beam')}",
        )


def _placed(name: str, pose: Floats, scale: float) -> bpy.types.Object:
    """A new empty. Its angles are worked out in float64, and only then rounded."""
    obj = bpy.data.objects.new(name, None)
    obj.location = pose[:3, 3] * scale
    obj.rotation_euler = euler_angles(pose)
    obj.empty_display_size = obj.raypoly.fitted_size
    return obj


def _optic(part: Part, scale: float) -> bpy.types.Object:
    obj = _wedge(part, scale) if part.pieces else _element(part, scale)
    obj.raypoly.surface = part.surface.upper()
    if part.medium:
        obj.raypoly.use_medium = True
        store_glass(obj.raypoly, part.medium)
    return obj


def _element(part: Part, scale: float) -> bpy.types.Object:
    obj = _placed(part.name, part.pose, scale)
    settings = obj.raypoly_optic
    for name, value in part.dimensions.items():
        store_exact(settings, name, value * (1 if "conic" in name else scale))
    for name, terms in part.terms.items():
        setattr(settings, name, " ".join(repr(term) if term else "0" for term in terms))
    if part.kind in TERMS_OF:
        store_exact(settings, "term_unit", scale)
    settings.version = FORMAT_VERSION
    settings.kind = part.kind
    return obj


def _wedge(part: Part, scale: float) -> bpy.types.Object:
    """A solid, whose parts are its children."""
    solid = _placed(part.name, part.pose, scale)
    solid.empty_display_size = scale * part.pieces[0].dimensions["diameter"] / 2
    solid.raypoly_solid.version = FORMAT_VERSION
    solid.raypoly_solid.operation = "INTERSECTION"
    for piece in part.pieces:
        child = _element(piece._replace(pose=np.linalg.solve(part.pose, piece.pose)), scale)
        child.parent = solid
        solid.raypoly_solid.parts.add().object = child
    return solid


def _mark(image: Part, scale: float) -> bpy.types.Object:
    """A plain empty where a virtual image is. It stops no ray."""
    obj = _placed("Virtual Image", image.pose, scale)
    obj.empty_display_size = (
        scale * (image.dimensions.get("width") or image.dimensions["diameter"]) / 2
    )
    obj.show_name = True
    return obj


def _source(beam: Beam, lens: Prescription, scale: float) -> bpy.types.Object:
    obj = bpy.data.objects.new(beam.name, None)
    obj.location = beam.position * scale
    obj.rotation_euler = Matrix(beam.axes).to_euler()
    obj.scale.y = beam.stretch
    obj.empty_display_type = "SINGLE_ARROW"
    obj.empty_display_size = (
        0.08 * scale * max(math.dist(part.pose[:3, 3], beam.position) for part in lens.parts)
    )
    rays = obj.raypoly_rays
    rays.is_source = True
    rays.pattern = "DISC" if beam.diameter else "CONE"
    rays.count = RAYS_A_BEAM
    rays.diameter = beam.diameter * scale
    rays.angle = beam.angle
    rays.falloff = beam.falloff
    rays.light = "LIST"
    rays.wavelengths = ", ".join(f"{colour:.10g}" for colour in lens.wavelengths)
    return obj


def _look_at(context: bpy.types.Context, lens: Prescription, scale: float) -> None:
    """Turn the view to the lens's side. A lens is often far smaller than what it showed."""
    parts = [*lens.parts, *filter(None, [lens.virtual_image])]
    points = scale * np.array(
        [*(part.pose[:3, 3] for part in parts), *(b.position for b in lens.beams)]
    )
    across = max(part.dimensions.get("diameter", 0) for part in lens.parts)
    size = max(np.ptp(points, axis=0).max(), scale * across)

    # The spot diagrams take the bottom of the view. With a virtual image there are none.
    drop = -0.2 * size if lens.virtual_image else 0.4 * size
    if area := main_view(context):
        space = area.spaces.active
        view = space.region_3d
        view.view_location = (points.min(axis=0) + points.max(axis=0)) / 2 - (0, 0, drop)
        view.view_distance = 2.2 * size
        view.view_rotation = Euler((1.45, 0, 1.4)).to_quaternion()
        view.view_perspective = "PERSP"
        space.clip_start = min(space.clip_start, size / 50)


CLASSES = (RAYPOLY_OT_import_zmx,)
