"""Reading what the viewport shows into targets."""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.quadric import Quadric
from ..geometry.target import Instance
from ..tracing.world import World
from . import properties
from .meshes import evaluated_mesh, read_geometry
from .properties.common import as_typed, settings_of
from .properties.quadric import is_quadric
from .quadric_objects import local_quadric

_BECOME_MESHES = {"CURVE", "FONT", "SURFACE", "META"}


def read_scene(
    scene: Any = None,
    *,
    collection: Any = None,
    selected_only: bool = False,
    view_layer: Any = None,
    viewport: Any = None,
    engine: str = "auto",
) -> World:
    """Objects that cannot be used are left out, and named in the world's `warnings`."""
    context = bpy.context
    scene = scene or context.scene
    view_layer = view_layer or (
        context.view_layer if scene == context.scene else scene.view_layers[0]
    )
    viewport = viewport or viewport_of(context)
    with properties.available():
        depsgraph = depsgraph_of(scene, view_layer)
        chosen = selected_ids(view_layer) if selected_only else None
        owners = shown_ids(view_layer, viewport, collection, chosen)
        return Snapshot(depsgraph, owners).world(engine)


def viewport_of(context: Any) -> Any:
    space = getattr(context, "space_data", None)
    return space if space and space.type == "VIEW_3D" else None


def depsgraph_of(scene: Any, view_layer: Any) -> Any:
    context = bpy.context
    if (context.scene, context.view_layer) == (scene, view_layer):
        return context.evaluated_depsgraph_get()
    with context.temp_override(scene=scene, view_layer=view_layer):
        return context.evaluated_depsgraph_get()


def selected_ids(view_layer: Any) -> frozenset[int]:
    return frozenset(obj.session_uid for obj in view_layer.objects.selected)


def shown_ids(
    view_layer: Any, viewport: Any, collection: Any = None, chosen: Collection[int] | None = None
) -> frozenset[int]:
    """The visible objects, within a collection or a chosen few if given."""
    objects = collection.all_objects if collection else view_layer.objects
    ids = {
        o.session_uid for o in objects if o.visible_get(view_layer=view_layer, viewport=viewport)
    }
    if not collection:
        backdrop = view_layer.id_data.background_set
        ids |= {obj.session_uid for obj in backdrop.objects} if backdrop else set()
    return frozenset(ids if chosen is None else ids.intersection(chosen))


def shown_objects(depsgraph: Any) -> Iterator[tuple[Any, Any]]:
    """Each drawn object or instance, with the object that a click on it would select.

    What is yielded is valid only until the next step.
    """
    for item in depsgraph.object_instances:
        if item.show_self:
            yield item, (item.parent if item.is_instance else item.object).original


class Snapshot:
    """A scene's targets. Trees are built only when a world is asked for."""

    def __init__(self, depsgraph: Any, owner_ids: Collection[int]) -> None:
        self.targets: list[Mesh | Quadric] = []
        self.owners: list[int] = []
        self.warnings: list[str] = []
        self._world: World | None = None
        shapes: dict[int, Any] = {}
        instances: Counter[int] = Counter()
        for item, owner in shown_objects(depsgraph):
            uid = owner.session_uid
            if uid not in owner_ids:
                continue
            try:
                target = _target(item, owner, shapes)
            except ValueError as error:
                if (warning := f"Left out {error}") not in self.warnings:
                    self.warnings.append(warning)
                continue
            if target is not None:
                if path := _instance_path(item, owner):
                    target.instance = Instance(instances[uid], _source_name(item, owner), path)
                    instances[uid] += 1
                self.targets.append(target)
                self.owners.append(uid)

    def world(self, engine: str) -> World:
        if self._world is None:
            self._world = World(self.targets, engine=engine)
            self._world.warnings = self.warnings
        return self._world

    def targets_of(self, owner_id: int) -> tuple[int, ...]:
        return tuple(self._by_owner.get(owner_id, ()))

    @cached_property
    def _by_owner(self) -> dict[int, list[int]]:
        indices: dict[int, list[int]] = {}
        for index, owner in enumerate(self.owners):
            indices.setdefault(owner, []).append(index)
        return indices

    @cached_property
    def signature(self) -> list[Any]:
        """Equal for snapshots that rays cannot tell apart."""
        facts = [
            (
                t.geometry if isinstance(t, Mesh) else t.shape_key,
                t.matrix.tobytes(),
                t.surface,
                t.ior,
            )
            for t in self.targets
        ]
        return [facts, [target.name for target in self.targets], self.owners, self.warnings]


def _target(item: Any, owner: Any, shapes: dict[int, Any]) -> Mesh | Quadric | None:
    obj = item.object
    if obj.type != "MESH" and not is_quadric(obj):
        return None
    own = settings_of(obj, "raypoly")
    outer = settings_of(item.parent, "raypoly") if item.is_instance else own
    if own.ignore or outer.ignore:
        return None
    # An instancer's surface holds for those of its instances that have none of their own.
    settings = outer if own.surface == "ABSORB" else own
    surface, ior = settings.surface.lower(), as_typed(settings.ior)

    key = (obj.data if obj.type == "MESH" else obj.original).as_pointer()
    if key not in shapes:
        try:
            shapes[key] = _shape(obj)
        except ValueError as error:
            shapes[key] = error
    shape = shapes[key]
    if isinstance(shape, ValueError):
        raise ValueError(f"'{owner.name}': {shape}")
    if shape is None:
        return None
    if isinstance(shape, Quadric):
        quadric = shape.placed(np.array(item.matrix_world), owner.name)
        quadric.surface, quadric.ior = surface, ior
        return quadric
    return Mesh.from_geometry(shape, np.array(item.matrix_world), owner.name, surface, ior)


def _shape(obj: Any) -> Any:
    if obj.type != "MESH":
        return local_quadric(obj)
    with evaluated_mesh(obj) as mesh:
        return read_geometry(mesh)


def _instance_path(item: Any, owner: Any) -> tuple[int, ...]:
    if not item.is_instance:
        return ()
    path = tuple(number for number in item.persistent_id if number != 2**31 - 1)
    # Text, curves and metaballs hand over their own surface as an instance of themselves.
    is_own_surface = (
        owner.type in _BECOME_MESHES and len(path) == 1 and item.object.original == owner
    )
    return () if is_own_surface else path


def _source_name(item: Any, owner: Any) -> str:
    source = item.object.original
    return str(item.object.data.name if source == owner and item.object.data else source.name)
