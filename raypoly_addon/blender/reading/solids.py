"""Solid empties and their parts, as the library's solids."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import bpy
import numpy as np

from ...bvh.instance_map import no_inside
from ...support.arrays import Floats
from ...targets.mesh.mesh import Mesh
from ...targets.solid import MAX_LEAVES, MAX_NESTING, Solid
from ...targets.target import Target
from ..properties.common import FORMAT_VERSION
from ..properties.quadric import is_quadric
from ..properties.solid import borrowed_from, is_solid
from .cautions import WITH_FACES, sculpting_warning
from .evaluation import Evaluator, depsgraph_of, evaluating
from .exact_shapes import is_quadric_or_optic, local_target
from .meshes import evaluated_mesh, read_geometry
from .visibility import Names, with_backdrops

_FEW_PARTS = 100


def matrix_of(placed: bpy.types.Object | bpy.types.DepsgraphObjectInstance) -> Floats:
    """Its (4, 4) world matrix.

    It is in float32, as Blender has it, which tells the library how near counts as contact.
    """
    return np.array(placed.matrix_world, np.float32)


def can_be_part(obj: bpy.types.Object) -> bool:
    return obj.type in WITH_FACES or is_quadric_or_optic(obj) or is_solid(obj)


def _is_deleted(
    part: bpy.types.Object | None, solid: bpy.types.Object, scene: bpy.types.Scene
) -> bool:
    """Whether the user has deleted this part of a solid.

    Deleting an object that a solid points at only takes it out of the scene's collections.
    """
    if part is None:
        return True
    comes_with_solid = part.library and (solid.library or solid.override_library)
    if comes_with_solid:
        return False
    if not part.users_collection:
        return True
    # A linked copy of the scene may still have both.
    if len(bpy.data.scenes) == 1 or _has(scene, part) or not _has(scene, solid):
        return False
    return any(_has(other, part) and _has(other, solid) for other in bpy.data.scenes)


def _has(scene: bpy.types.Scene, obj: bpy.types.Object) -> bool:
    return scene.objects.get(obj.name) == obj or obj in scene.objects[:]


def _listed_parts(solid: bpy.types.Object, scene: bpy.types.Scene) -> list[bpy.types.Object | None]:
    """The object of each entry in a solid's list, or None if it was deleted."""
    listed = [entry.object for entry in solid.raypoly_solid.parts]

    # Blender looks through all of a scene's objects to find one, so many are looked up together.
    in_scene = set(scene.objects) if len(listed) > _FEW_PARTS else set()
    return [
        part if part in in_scene or not _is_deleted(part, solid, scene) else None for part in listed
    ]


def parts_of(solid: bpy.types.Object, scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """A solid's own parts in their order, without those that were deleted."""
    return [part for part in _listed_parts(solid, scene) if part is not None]


def solids_in(view_layer: bpy.types.ViewLayer) -> list[bpy.types.Object]:
    """The solids of the scene and its background sets, and the solids that they instance."""
    solids = [obj for obj in bpy.data.objects if is_solid(obj)]
    if not solids:
        return []
    used = {obj for layer in with_backdrops(view_layer) for obj in layer.id_data.objects}
    if not used.issuperset(solids):
        instances = depsgraph_of(view_layer.id_data, view_layer).object_instances
        used |= {item.object.original for item in instances if is_solid(item.object)}
    return [obj for obj in solids if obj in used]


def all_parts(solids: Iterable[bpy.types.Object], scene: bpy.types.Scene) -> set[bpy.types.Object]:
    """The parts of these solids, and the parts of those, to any depth."""
    parts: set[bpy.types.Object] = set()
    waiting = [part for solid in solids for part in parts_of(solid, scene)]
    while waiting:
        part = waiting.pop()
        if part not in parts:
            parts.add(part)
            if is_solid(part):
                waiting += parts_of(part, scene)
    return parts


def parts_only(solids: list[bpy.types.Object], scene: bpy.types.Scene) -> set[bpy.types.Object]:
    """The objects that are no targets themselves. Solids that only contain each other still are."""
    parts = all_parts(solids, scene)
    looped = {solid for solid in solids if solid in parts and solid in all_parts([solid], scene)}
    outermost = [solid for solid in solids if solid not in parts]
    return parts - (looped - all_parts(outermost, scene))


def has_inside(obj: bpy.types.Object) -> bool:
    """Whether the object encloses a volume.

    An instancer counts as doing so: its instances are checked when rays are cast.
    """
    try:
        if is_quadric_or_optic(obj):
            return local_target(obj).is_solid
        if is_solid(obj) or obj.is_instancer:
            return True
        if obj.type not in WITH_FACES:
            return False
        with (
            evaluating(bpy.context.view_layer, [obj]) as evaluated,
            evaluated_mesh(evaluated(obj)) as mesh,
        ):
            geometry = read_geometry(mesh)
    except ValueError:
        return False
    return geometry is not None and geometry.is_closed


class ReadSolid(NamedTuple):
    solid: Solid | None  # with its parts placed in the world; None if nothing of it is left
    warnings: list[str]
    matrix: Floats  # the empty's own


def read_solid(obj: bpy.types.Object, evaluated: Evaluator, names: Names) -> ReadSolid:
    """The solid that an original, unevaluated empty describes. Faults become warnings."""
    reader = _Reader(evaluated, names)
    matrix = matrix_of(evaluated(obj))
    try:
        return ReadSolid(reader.solid(obj, ancestors=()), reader.warnings, matrix)
    except ValueError as error:
        return ReadSolid(None, [f"Left out '{names.of(obj)}': {error}"], matrix)


class _Reader:
    """Reads one CSG tree from its root down, and collects its warnings."""

    def __init__(self, evaluated: Evaluator, names: Names) -> None:
        self.evaluated = evaluated
        self.scene = names.scene
        self.name_of = names.of
        self.warnings: list[str] = []
        self.count = 0  # of the parts so far, at all depths

    def solid(self, obj: bpy.types.Object, ancestors: tuple[bpy.types.Object, ...]) -> Solid | None:
        """The solid of this empty, or None if nothing of it is left."""
        settings = obj.raypoly_solid
        if settings.version > FORMAT_VERSION:
            raise ValueError("it was saved by a newer RayPoly; update the add-on")
        if len(ancestors) >= MAX_NESTING:
            raise ValueError(f"it is nested more than {MAX_NESTING} deep")

        parts = list(self._parts(obj, (*ancestors, obj)))
        operation = settings.operation.lower()
        if not parts:
            self.warnings.append(f"'{self.name_of(obj)}' has no parts")

        # A part that cannot be used counts as empty, which may leave the whole solid empty.
        needed = {"union": [], "intersection": parts, "difference": parts[:1]}[operation]
        present = [part for part in parts if part is not None]
        if None in needed or not present:
            return None
        return Solid(operation, present, name=self.name_of(obj))

    def _parts(
        self, solid: bpy.types.Object, ancestors: tuple[bpy.types.Object, ...]
    ) -> Iterator[Target | None]:
        """Each part as a target in the world, or None for one that counts as empty."""
        entries = zip(solid.raypoly_solid.parts, _listed_parts(solid, self.scene), strict=True)
        for number, (entry, obj) in enumerate(entries, 1):
            self.count += 1
            if self.count > 2 * MAX_LEAVES:
                raise ValueError(f"it has more than {MAX_LEAVES:,} meshes and quadrics")
            name = self.name_of(entry.object) if entry.object else entry.name
            who = f"'{name}'" if name else f"Part {number}"

            # Read the part, or find out why it cannot be used.
            part: Target | None = None
            fault = ""
            if obj is None:
                fault = f"{who} is missing"
            elif obj in ancestors:
                fault = f"{who} is a part of itself"
            elif is_solid(obj):
                part = self.solid(obj, ancestors)
            else:
                try:
                    part = self._leaf(obj, name, who)
                except ValueError as error:
                    fault = str(error) if str(error).startswith(who) else f"{who}: {error}"

            if original := borrowed_from(entry):
                self.warnings.append(
                    f"'{self.name_of(solid)}' is a copy of '{self.name_of(original)}' that has no "
                    "parts of its own, and is hit where that is: enable RayPoly to mend it"
                )
            if fault:
                self.warnings.append(f"{fault}, and counts as empty in '{self.name_of(solid)}'")
            yield part

    def _leaf(self, original: bpy.types.Object, name: str, who: str) -> Target:
        """A part that is no solid itself, placed in the world. Errors call it `who`."""
        obj = self.evaluated(original)
        if is_quadric_or_optic(obj):
            target = local_target(obj)
            if not (is_quadric(obj) or target.is_solid):
                raise ValueError(no_inside(who, target))
            return target.placed(matrix_of(obj), name)

        if warning := sculpting_warning(original, name):
            self.warnings.append(warning)
        geometry = None
        if obj.type in WITH_FACES:
            with evaluated_mesh(obj) as data:
                geometry = read_geometry(data)
        if geometry is None:
            raise ValueError(f"{who} has no faces")
        mesh = Mesh.from_geometry(geometry, matrix_of(obj), name)
        if not mesh.is_solid:
            raise ValueError(no_inside(who, mesh))
        return mesh
