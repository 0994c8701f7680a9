"""What a dependency graph shows, as targets."""

from collections import Counter
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry.mesh import Mesh, MeshGeometry
from ...geometry.quadric import Quadric
from ...geometry.solid import Solid
from ...geometry.target import Instance
from ...tracing.bodies import AnyTarget
from ...tracing.world import World
from ..properties.common import as_typed, settings_of
from ..properties.quadric import is_quadric
from ..properties.solid import is_solid
from . import cautions
from .meshes import evaluated_mesh, read_geometry
from .quadric_objects import local_quadric
from .solids import ReadSolid, matrix_of
from .visibility import Ids, Names, Shown, enabled_ids, shown_objects

_BECOME_MESHES = {"CURVE", "FONT", "SURFACE", "META"}
Shape = MeshGeometry | Quadric | None


class TargetFacts(NamedTuple):
    """All that a result can tell of a target."""

    shape: Hashable
    matrix: bytes
    surface: str
    glass: tuple[float, float | None, int]  # ior, medium and priority
    name: str
    instance: Instance | None
    owner: int


class Solids(NamedTuple):
    """A scene's solids, read beforehand since their parts may be hidden."""

    read: dict[int, ReadSolid]
    parts: Ids  # no targets themselves
    has_hidden_parts: bool


class Snapshot:
    """A scene's targets. Trees are built only when a world is asked for."""

    def __init__(
        self,
        depsgraph: bpy.types.Depsgraph,
        view_layer: bpy.types.ViewLayer,
        owner_ids: Ids,
        solids: Solids,
    ) -> None:
        self.targets: list[AnyTarget] = []
        self.owners: list[int] = []
        self.warnings: list[str] = []
        self.cautions: dict[int, str] = {}  # by target, for when rays hit it
        self.involved = set(solids.parts)  # every object that had a part in it
        self.solids = solids
        self._world: World | None = None
        self._shapes: dict[int, Shape | ValueError] = {}
        as_rendered, names = depsgraph.mode == "RENDER", Names(view_layer.id_data)
        rendered = enabled_ids(view_layer, "hide_render")
        instances: Counter[int] = Counter()
        for shown in shown_objects(depsgraph):
            uid, obj = shown.owner.session_uid, shown.item.object
            has_surface = obj.type == "MESH" or is_quadric(obj) or is_solid(obj)
            has_surface &= obj.original.session_uid not in solids.parts
            if uid not in owner_ids or not (has_surface or shown.item.is_instance):
                continue
            self.involved |= {uid, obj.original.session_uid}
            if not has_surface or (as_rendered and not cautions.faces_camera(shown)):
                continue
            name = names.of(shown.owner)
            try:
                target = self._target(shown, name)
            except ValueError as error:
                self._warn(f"Left out {error}")
                continue
            if target is None:
                continue
            if path := _instance_path(shown):
                target.instance = Instance(instances[uid], _source_name(shown, names), path)
                instances[uid] += 1
            if cautions.is_outline(shown) and not (
                as_rendered or cautions.is_rendered(shown, rendered)
            ):
                self.cautions[len(self.targets)] = cautions.outline_caution(name)
            self.targets.append(target)
            self.owners.append(uid)
        self._shapes.clear()

    def world(self, engine: str) -> World:
        if self._world is None:
            self._world = World(self.targets, engine=engine)
            self._world.notes = self.warnings
        return self._world

    def targets_of(self, owner_id: int) -> tuple[int, ...]:
        return tuple(self._by_owner.get(owner_id, ()))

    def name_of(self, obj: bpy.types.Object) -> str:
        """What hits on this object are called, or "" if it is no target."""
        return next((self.targets[i].name for i in self.targets_of(obj.session_uid)), "")

    def same_as(self, other: "Snapshot") -> bool:
        """Whether no result could tell the two apart."""
        return self is other or (
            (self.warnings, self.cautions) == (other.warnings, other.cautions)
            and self._facts == other._facts
        )

    @cached_property
    def _by_owner(self) -> dict[int, list[int]]:
        indices: dict[int, list[int]] = {}
        for index, owner in enumerate(self.owners):
            indices.setdefault(owner, []).append(index)
        return indices

    @cached_property
    def _facts(self) -> list[TargetFacts]:
        return [
            TargetFacts(
                _shape_facts(t),
                t.matrix.tobytes(),
                t.surface,
                (t.ior, t.medium, t.priority),
                t.name,
                t.instance,
                owner,
            )
            for t, owner in zip(self.targets, self.owners, strict=True)
        ]

    def _warn(self, warning: str) -> None:
        if warning and warning not in self.warnings:
            self.warnings.append(warning)

    def _target(self, shown: Shown, name: str) -> AnyTarget | None:
        item, obj = shown.item, shown.item.object
        own = settings_of(obj, "raypoly")
        outer = settings_of(item.parent, "raypoly") if item.is_instance else own
        if own.ignore or outer.ignore:
            return None
        self._warn(cautions.sculpting_warning(obj.original, name))
        # An instancer's surface holds for those of its instances that have none of their own.
        settings = outer if own.surface == "ABSORB" else own
        target = self._solid(shown, name) if is_solid(obj) else self._plain(shown, name)
        if target is not None:
            target.surface, target.ior = settings.surface.lower(), as_typed(settings.ior)
            if settings.surface == "GLASS" and settings.use_medium:
                target.medium, target.priority = target.ior, settings.priority
        return target

    def _plain(self, shown: Shown, name: str) -> Mesh | Quadric | None:
        obj = shown.item.object
        key = (obj.data if obj.type == "MESH" else obj.original).as_pointer()
        if key not in self._shapes:
            try:
                self._shapes[key] = _shape(obj)
            except ValueError as error:
                self._shapes[key] = error
        shape = self._shapes[key]
        if isinstance(shape, ValueError):
            raise ValueError(f"'{name}': {shape}")
        if isinstance(shape, Quadric):
            return shape.placed(matrix_of(shown.item), name)
        return None if shape is None else Mesh.from_geometry(shape, matrix_of(shown.item), name)

    def _solid(self, shown: Shown, name: str) -> Solid | None:
        read = self.solids.read.get(shown.item.object.original.session_uid)
        if read is None:
            raise ValueError(f"'{name}': a solid in it is instanced only in renders")
        solid, warnings, matrix = read
        for warning in warnings:
            self._warn(warning)
        if solid is None or not shown.item.is_instance:
            return solid and solid.placed(None, name)
        moved = matrix_of(shown.item).astype(float) @ np.linalg.pinv(matrix.astype(float))
        return solid.placed(moved.astype(np.float32), name)


def _shape_facts(target: AnyTarget) -> Hashable:
    if isinstance(target, Solid):
        parts = ((_shape_facts(p), p.matrix.tobytes(), p.name) for p in target.parts)
        return target.operation, *parts
    return target.geometry if isinstance(target, Mesh) else target.shape_key


def _shape(obj: bpy.types.Object) -> Shape:
    if obj.type != "MESH":
        return local_quadric(obj)
    with evaluated_mesh(obj) as mesh:
        return read_geometry(mesh)


def _instance_path(shown: Shown) -> tuple[int, ...]:
    item, owner = shown
    if not item.is_instance:
        return ()
    path = tuple(number for number in item.persistent_id if number != 2**31 - 1)
    # Text, curves and metaballs hand over their own surface as an instance of themselves.
    is_own_surface = (
        owner.type in _BECOME_MESHES and len(path) == 1 and item.object.original == owner
    )
    return () if is_own_surface else path


def _source_name(shown: Shown, names: Names) -> str:
    obj = shown.item.object
    is_own_geometry = obj.original == shown.owner and obj.data
    return str(obj.data.name) if is_own_geometry else names.of(obj.original)
