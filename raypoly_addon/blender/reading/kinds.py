"""An object, or all instances of one thing, as a target that is yet to be placed."""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import bpy

from ...targets.mesh.mesh import Mesh, MeshGeometry
from ...targets.shading import Shading
from ...targets.solid import Solid
from ...targets.target import Target
from ..properties.common import settings_of
from ..properties.rays import is_source
from ..properties.solid import is_solid
from . import cautions
from .exact_shapes import is_exact, local_target
from .materials import dress
from .meshes import evaluated_mesh, read_geometry
from .shading import albedos_of, shading_of
from .solids import ReadSolid
from .visibility import Ids, Names, enabled_ids

_BECOME_MESHES = {"CURVE", "FONT", "SURFACE", "META"}
Shape = MeshGeometry | Target | None
KnownMeshes = dict[int, MeshGeometry]  # by object


class Solids(NamedTuple):
    """A scene's solids, read beforehand since their parts may be hidden."""

    read: dict[int, ReadSolid]
    parts: Ids  # no targets themselves
    has_hidden_parts: bool


class Kind(NamedTuple):
    target: Target  # the parts of a solid that is no lens are in the world already
    owner: int
    original: int  # the object itself, or the one that is instanced
    source: str  # the name of what is instanced
    caution: str  # for when rays hit it
    is_owners_surface: bool  # text, curves and metaballs hand theirs over as an instance

    def facts(self) -> Hashable:
        """All that a result can tell of it."""
        target = self.target
        glass = target.ior, target.medium, target.priority, target.glass
        shading = target.shading.checksums if target.shading else ()
        coating = (
            target.reflectance,
            target.transmittance,
            target.is_smooth,
            target.albedos,
            shading,
        )
        shape = _shape_facts(target), target.matrix.tobytes()
        return shape, target.surface, glass, coating, target.name, *self[1:]


class KindReader:
    """`meshes` has those that need no reading, and gains those that are read."""

    def __init__(
        self,
        view_layer: bpy.types.ViewLayer,
        owners: Ids,
        solids: Solids,
        as_rendered: bool,
        meshes: KnownMeshes,
        with_shading: bool = False,
    ) -> None:
        self.view_layer = view_layer
        self.owners = owners
        self.solids = solids
        self.as_rendered = as_rendered
        self.meshes = meshes
        self.with_shading = with_shading
        self.names = Names(view_layer.id_data)
        self.warnings: dict[str, int] = {}  # in order, each with an object that gave it
        self.involved = set(solids.parts)  # every object that had a part in the reading
        self.instanced_sources: dict[str, str] = {}  # the name of each, and of an instancer
        self._shapes: dict[int, Shape | ValueError] = {}
        self._shadings: dict[int, Shading] = {}

    def read(self, obj: bpy.types.Object, instancer: bpy.types.Object | None) -> Kind | None:
        """Both are evaluated."""
        original = obj.original
        owner = instancer.original if instancer else original
        uid = owner.session_uid
        own_id = original.session_uid
        if instancer and is_source(original):
            self.instanced_sources[self.names.of(original)] = self.names.of(owner)
        has_surface = obj.type == "MESH" or is_exact(obj) or is_solid(obj)
        has_surface &= own_id not in self.solids.parts
        if uid not in self.owners or not (has_surface or instancer):
            return None
        self.involved.update((uid, own_id))
        if not has_surface or (self.as_rendered and not cautions.faces_camera(obj, owner)):
            return None
        name = self.names.of(owner)
        try:
            target = self._target(obj, instancer, name)
        except ValueError as error:
            self.warn(f"Left out {error}", uid)
            return None
        if target is None:
            return None
        source = ""
        is_own = bool(instancer) and original == owner
        if instancer:
            source = str(obj.data.name) if is_own and obj.data else self.names.of(original)
        misleads = cautions.is_outline(obj, owner) and not (
            self.as_rendered or cautions.is_rendered(obj, owner, self._rendered)
        )
        caution = cautions.outline_caution(name) if misleads else ""
        return Kind(target, uid, own_id, source, caution, is_own and owner.type in _BECOME_MESHES)

    def warn(self, warning: str, uid: int) -> None:
        if warning:
            self.warnings.setdefault(warning, uid)

    @cached_property
    def _rendered(self) -> Ids:
        return enabled_ids(self.view_layer, "hide_render")

    def _target(
        self, obj: bpy.types.Object, instancer: bpy.types.Object | None, name: str
    ) -> Target | None:
        own = settings_of(obj, "raypoly")
        original = obj.original
        outer = settings_of(instancer, "raypoly") if instancer else own
        if own.ignore or outer.ignore:
            return None
        self.warn(cautions.sculpting_warning(original, name), original.session_uid)
        # An instancer's surface holds for those of its instances that have none of their own.
        settings = outer if own.surface == "ABSORB" else own
        target: Target | None
        if is_solid(obj):
            target = self._solid(original.session_uid, name)
        elif isinstance(shape := self._shape(obj, instancer), ValueError):
            raise ValueError(f"'{name}': {shape}")
        elif isinstance(shape, Target):
            target = shape.placed(None, name)
        else:
            target = Mesh.from_geometry(shape, None, name) if shape else None
        if target is not None:
            try:
                dress(target, settings)
            except ValueError as error:
                raise ValueError(f"'{name}': {error}") from None
            self._shade(target, obj, settings.use_smooth and settings.surface != "ABSORB")
        return target

    def _shade(self, target: Target, obj: bpy.types.Object, is_smooth: bool) -> None:
        if self.with_shading:
            target.albedos = albedos_of(obj)
        if obj.type == "MESH" and (self.with_shading or is_smooth):
            if (key := obj.data.as_pointer()) not in self._shadings:
                self._shadings[key] = shading_of(obj, self.as_rendered)
            target.shading = self._shadings[key]
            target.is_smooth = is_smooth

    def _shape(
        self, obj: bpy.types.Object, instancer: bpy.types.Object | None
    ) -> Shape | ValueError:
        original = obj.original
        is_mesh = obj.type == "MESH"
        if not instancer and (known := self.meshes.get(original.session_uid)):
            return known
        key = (obj.data if is_mesh else original).as_pointer()
        if key not in self._shapes:
            try:
                self._shapes[key] = geometry_of(obj) if is_mesh else local_target(obj)
            except ValueError as error:
                self._shapes[key] = error
        shape = self._shapes[key]
        if isinstance(shape, MeshGeometry) and not instancer and is_reported(original):
            self.meshes[original.session_uid] = shape
        return shape

    def _solid(self, uid: int, name: str) -> Solid | None:
        read = self.solids.read.get(uid)
        if read is None:
            raise ValueError(f"'{name}': a solid in it is instanced only in renders")
        for warning in read.warnings:
            self.warn(warning, uid)
        return read.solid and read.solid.placed(None, name)


def geometry_of(obj: bpy.types.Object) -> MeshGeometry | None:
    with evaluated_mesh(obj) as mesh:
        return read_geometry(mesh)


def is_reported(original: bpy.types.Object) -> bool:
    """Whether Blender tells of every change to its mesh. It does not while one is sculpted."""
    return bool(original.mode == "OBJECT")


def _shape_facts(target: Target) -> Hashable:
    if isinstance(target, Solid):
        parts = ((_shape_facts(p), p.matrix.tobytes(), p.name) for p in target.parts)
        return target.operation, *parts
    return target.leaves[0].shape_key
