"""An object, or all instances of one thing, as a target that is yet to be placed."""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import bpy

from ...targets.materials import Material
from ...targets.mesh.mesh import Mesh, MeshGeometry
from ...targets.shading import Shading
from ...targets.shape import Shape
from ...targets.solid import Solid
from ...targets.target import Target
from ..properties.common import settings_of
from ..properties.rays import is_source
from ..properties.solid import is_solid
from . import cautions
from .classes import class_of, collections_classes
from .exact_shapes import is_quadric_or_optic, local_target
from .images import KnownImages
from .materials import apply_optical_settings
from .meshes import evaluated_mesh, read_geometry
from .shaders import read_material
from .shading import materials_on, shading_of
from .solids import ReadSolid
from .visibility import Ids, Names, enabled_ids

_BECOME_MESHES = {"CURVE", "FONT", "SURFACE", "META"}
# A mesh's faces, or the target of a quadric or an optic. None is a mesh with no faces.
_LocalGeometry = MeshGeometry | Target | None
KnownMeshes = dict[int, MeshGeometry]  # by object


class Solids(NamedTuple):
    """A scene's solids, read beforehand since their parts may be hidden."""

    read: dict[int, ReadSolid]  # by the solid's empty
    parts: Ids  # the objects that are no targets themselves
    has_hidden_parts: bool  # whether the viewport leaves out a solid or a part


class Kind(NamedTuple):
    """What the rows of a snapshot share if they differ only in their matrices."""

    target: Target  # in its own space, but a solid's parts are in the world already
    owner: int  # the session_uid of the instancer, or else of the object itself
    original: int  # the object itself, or the one that is instanced
    source: str  # the name of what is instanced, or "" for what is no instance
    caution: str  # for when rays hit it
    is_owners_surface: bool  # text, curves and metaballs hand theirs over as an instance

    def facts(self) -> Hashable:
        """A value that is equal for two kinds if no result could tell them apart."""
        target = self.target
        shape = _shape_facts(target), target.matrix.tobytes()
        glass = target.ior, target.medium, target.priority, target.glass
        coating = target.reflectance, target.transmittance
        checksums = target.shading.checksums if target.shading else ()
        shading = target.is_smooth, target.materials, target.semantic_class, checksums
        identity = target.name, self.owner, self.original, self.source, self.is_owners_surface
        return shape, target.surface, glass, coating, shading, identity, self.caution


class KindReader:
    """Reads the objects of one dependency graph, and collects their warnings.

    Only objects in `owners`, and their instances, become targets. `meshes` has those that need no
    reading, and gains those that are read. So does `images`. Without it, no shading is read.
    """

    def __init__(
        self,
        view_layer: bpy.types.ViewLayer,
        owners: Ids,
        solids: Solids,
        as_rendered: bool,
        meshes: KnownMeshes,
        images: KnownImages | None,
    ) -> None:
        self.view_layer = view_layer
        self.owners = owners
        self.solids = solids
        self.as_rendered = as_rendered
        self.meshes = meshes
        self.images = images
        self.names = Names(view_layer.id_data)
        self.warnings: dict[str, int] = {}  # in order, each with an object that gave it
        self.involved = set(solids.parts)  # every object that had a part in the reading
        self.instanced_sources: dict[str, str] = {}  # the name of each, and of an instancer

        # Objects may share their data, so these go by its address.
        self._geometries: dict[int, _LocalGeometry | ValueError] = {}
        self._shadings: dict[tuple[int, frozenset[str]], Shading] = {}
        self._materials: dict[int, Material] = {}

    def read(self, obj: bpy.types.Object, instancer: bpy.types.Object | None) -> Kind | None:
        """The kind of an evaluated object or instance, or None if it is no target."""
        original = obj.original
        owner = instancer.original if instancer else original
        owner_id = owner.session_uid
        original_id = original.session_uid
        if instancer and is_source(original):
            self.instanced_sources[self.names.of(original)] = self.names.of(owner)

        # Pass over what was not chosen, or has no surface of its own for rays to hit.
        has_surface = obj.type == "MESH" or is_quadric_or_optic(obj) or is_solid(obj)
        has_surface &= original_id not in self.solids.parts
        if owner_id not in self.owners or not (has_surface or instancer):
            return None
        self.involved.update((owner_id, original_id))
        if not has_surface or (self.as_rendered and not cautions.faces_camera(obj, owner)):
            return None

        name = self.names.of(owner)
        try:
            target = self._target(obj, instancer, name)
        except ValueError as error:
            self.warn(f"Left out {error}", owner_id)
            return None
        if target is None:
            return None

        if self.images is not None:
            target.semantic_class = class_of([original, owner], self._collections_classes)

        # What an object instances of itself is named after its data.
        source = ""
        is_own = bool(instancer) and original == owner
        if instancer:
            source = str(obj.data.name) if is_own and obj.data else self.names.of(original)

        misleads = cautions.is_outline(obj, owner) and not (
            self.as_rendered or cautions.is_rendered(obj, owner, self._rendered)
        )
        return Kind(
            target=target,
            owner=owner_id,
            original=original_id,
            source=source,
            caution=cautions.outline_caution(name) if misleads else "",
            is_owners_surface=is_own and owner.type in _BECOME_MESHES,
        )

    def warn(self, warning: str, uid: int) -> None:
        if warning:
            self.warnings.setdefault(warning, uid)

    @cached_property
    def _rendered(self) -> Ids:
        return enabled_ids(self.view_layer, "hide_render")

    @cached_property
    def _collections_classes(self) -> dict[int, int]:
        return collections_classes()

    def _target(
        self, obj: bpy.types.Object, instancer: bpy.types.Object | None, name: str
    ) -> Target | None:
        """The object's shape with its optical settings, or None if it is ignored or empty."""
        own = settings_of(obj, "raypoly")
        original = obj.original
        outer = settings_of(instancer, "raypoly") if instancer else own
        if own.ignore or outer.ignore:
            return None
        self.warn(cautions.sculpting_warning(original, name), original.session_uid)

        target: Target | None
        if is_solid(obj):
            target = self._solid(original.session_uid, name)
        else:
            target = self._bare_target(obj, instancer, name)
        if target is None:
            return None

        # An instancer's surface holds for those of its instances that have none of their own.
        settings = outer if own.surface == "ABSORB" else own
        try:
            apply_optical_settings(target, settings)
        except ValueError as error:
            raise ValueError(f"'{name}': {error}") from None
        self._shade(target, obj, is_smooth=settings.use_smooth and settings.surface != "ABSORB")
        return target

    def _bare_target(
        self, obj: bpy.types.Object, instancer: bpy.types.Object | None, name: str
    ) -> Target | None:
        """A new target for a mesh, a quadric or an optic, or None if it has no faces."""
        geometry = self._geometry(obj, instancer)
        if isinstance(geometry, ValueError):
            raise ValueError(f"'{name}': {geometry}")
        if isinstance(geometry, Target):
            return geometry.placed(None, name)
        return Mesh.from_geometry(geometry, None, name) if geometry else None

    def _shade(self, target: Target, obj: bpy.types.Object, is_smooth: bool) -> None:
        if self.images is not None:
            target.materials = tuple(self._material(m, self.images) for m in materials_on(obj))
        if obj.type == "MESH" and (self.images is not None or is_smooth):
            uv_maps = frozenset[str]().union(*(each.uv_maps for each in target.materials))
            key = obj.data.as_pointer(), uv_maps
            if key not in self._shadings:
                self._shadings[key] = shading_of(obj, self.as_rendered, uv_maps)
            target.shading = self._shadings[key]
            target.is_smooth = is_smooth

    def _material(self, material: bpy.types.Material | None, images: KnownImages) -> Material:
        key = material.as_pointer() if material else 0
        if key not in self._materials:
            self._materials[key] = read_material(material, images)
        return self._materials[key]

    def _geometry(
        self, obj: bpy.types.Object, instancer: bpy.types.Object | None
    ) -> _LocalGeometry | ValueError:
        """The object's geometry, or why it cannot be read. Either is worked out only once."""
        original = obj.original
        is_mesh = obj.type == "MESH"
        if not instancer and (known := self.meshes.get(original.session_uid)):
            return known

        key = (obj.data if is_mesh else original).as_pointer()
        if key not in self._geometries:
            try:
                self._geometries[key] = geometry_of(obj) if is_mesh else local_target(obj)
            except ValueError as error:
                self._geometries[key] = error
        geometry = self._geometries[key]

        # Keep a mesh for later readings if Blender will say when it changes.
        if isinstance(geometry, MeshGeometry) and not instancer and is_reported(original):
            self.meshes[original.session_uid] = geometry
        return geometry

    def _solid(self, uid: int, name: str) -> Solid | None:
        read = self.solids.read.get(uid)
        if read is None:
            raise ValueError(f"'{name}': a solid in it is instanced only in renders")
        for warning in read.warnings:
            self.warn(warning, uid)
        return read.solid and read.solid.placed(None, name)


def geometry_of(obj: bpy.types.Object) -> MeshGeometry | None:
    """The faces of an evaluated object, or None if it has none."""
    with evaluated_mesh(obj) as mesh:
        return read_geometry(mesh)


def is_reported(original: bpy.types.Object) -> bool:
    """Whether Blender tells of every change to its mesh. It does not while one is sculpted."""
    return bool(original.mode == "OBJECT")


def _shape_facts(target: Target) -> Hashable:
    """A value that is equal for targets that are the same in their own spaces."""
    if isinstance(target, Shape):
        return target.shape_key
    assert isinstance(target, Solid)
    parts = ((_shape_facts(part), part.matrix.tobytes(), part.name) for part in target.parts)
    return target.operation, *parts
