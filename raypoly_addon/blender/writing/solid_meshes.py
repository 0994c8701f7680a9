"""A solid as a closed mesh, to draw or to render. Rays never see it.

Blender's exact boolean combines closed tessellations of the parts, in a scene that is borrowed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import boxes
from ...geometry.arithmetic import SINGLE_ROUNDING
from ...geometry.polygons import Polygons
from ...support.arrays import Floats, Indices, Integers, ranges
from ...targets.mesh.mesh import Mesh
from ...targets.shape import AnalyticShape
from ...targets.solid import Solid
from ...targets.target import Target
from ...targets.tessellation import Field, Tessellation
from ..reading.evaluation import BORROWED_NAME, borrowing, spare_graph
from ..reading.meshes import read_array, read_vertices
from .meshes import mesh_of_faces, write_attribute

_OPERATIONS = {"union": "UNION", "intersection": "INTERSECT", "difference": "DIFFERENCE"}
_SHEET = "raypoly_sheet"
_OVERLAP = 16 * SINGLE_ROUNDING  # parts in contact are made to overlap by this share of their reach
_CREASE = np.cos(np.radians(25))  # normals that agree less than this meet in a crease


class _Sheet(NamedTuple):
    """A smooth piece of one leaf."""

    normal_at: Field | None  # None for a mesh, whose faces have their own
    inverse: Floats  # (4, 4), from the solid's space to the leaf's


def solid_surface(
    view_layer: bpy.types.ViewLayer, solid: Solid, inverse: Floats, resolution: int
) -> Tessellation:
    """The solid's polygons, in the space that `inverse` carries the world to.

    Its wires are the seams and creases.
    """
    with borrowing(view_layer) as borrowed:
        scene = bpy.data.scenes.new(BORROWED_NAME)
        borrowed.append(scene)
        local = solid.placed(inverse @ solid.matrix)
        builder = _Builder(scene, borrowed, _bounds(local), resolution)
        result = builder.combined(local, grows=False)
        mesh = result.evaluated_get(spare_graph(scene)).data
        return _tessellation(mesh, builder.sheets)


def _bounds(solid: Solid) -> Floats:
    """A finite (2, 3) box to cut the leaves to. An endless solid is cut off round its parts."""
    parts = [part.within(solid) for part in solid.parts]
    box = Solid(solid.operation, parts).local_box()
    shown = [boxes.carried(leaf.shown_box(), leaf.matrix) for leaf in solid.shapes]
    return np.where(np.isfinite(box), boxes.padded(box, 0.05), boxes.hull(shown))


class _Builder:
    """Turns a CSG tree into objects with Boolean modifiers, in the borrowed scene."""

    def __init__(
        self, scene: bpy.types.Scene, borrowed: list[bpy.types.ID], bounds: Floats, resolution: int
    ) -> None:
        self.scene = scene
        self.borrowed = borrowed
        self.bounds = bounds
        self.resolution = resolution
        self.sheets: list[_Sheet] = []

    def combined(self, node: Target, grows: bool) -> bpy.types.Object:
        """An object that evaluates to this node. With `grows`, it is a hair larger."""
        if not isinstance(node, Solid):
            return self._leaf(node, grows)

        # What is joined on or cut away grows, so that parts in contact overlap. But a node that
        # grows itself is cut at the true size.
        if node.operation == "union":
            others_grow = True
        elif node.operation == "difference":
            others_grow = not grows
        else:
            others_grow = grows
        first = self.combined(node.parts[0].within(node), grows)
        others = [self.combined(part.within(node), others_grow) for part in node.parts[1:]]
        for other in others:
            modifier = first.modifiers.new(BORROWED_NAME, "BOOLEAN")
            modifier.operation = _OPERATIONS[node.operation]
            modifier.solver = "EXACT"
            modifier.object = other
            modifier.use_self = bool(first.get("overlaps") or other.get("overlaps"))
        return first

    def _leaf(self, leaf: Target, grows: bool) -> bpy.types.Object:
        """An object with the leaf's closed mesh, whose faces are marked with their sheets."""
        # Get its polygons, in its own space.
        inverse = np.linalg.pinv(leaf.matrix)
        if isinstance(leaf, Mesh):
            vertices = leaf.vertices
            corners = leaf.geometry.corners
            counts = leaf.geometry.counts
            sheets: Integers = np.zeros(len(counts), np.int64)
            fields: Sequence[Field | None] = [None]
        else:
            assert isinstance(leaf, AnalyticShape)
            region = leaf.cut_to(boxes.carried(self.bounds, inverse))
            surface = (
                region.tessellate(self.resolution, closed=True) if region else Tessellation.empty()
            )
            vertices = surface.vertices
            corners = surface.corners
            counts = surface.counts
            sheets = surface.sheets
            fields = region.sheet_normals() if region else []

        # Carry them to the solid's space.
        vertices = vertices @ leaf.matrix[:3, :3].T + leaf.matrix[:3, 3]
        vertices, corners = _welded_outward(vertices, corners, counts)
        if grows and len(counts):
            reach = abs(vertices).max() + leaf.rounded_length
            vertices = vertices + _OVERLAP * reach * _vertex_normals(vertices, corners, counts)

        # Number its sheets after those of the leaves before it.
        mesh = mesh_of_faces(BORROWED_NAME, vertices, corners, counts)
        self.borrowed.append(mesh)
        write_attribute(mesh, _SHEET, sheets + len(self.sheets), "FACE")
        self.sheets += [_Sheet(field, inverse) for field in fields]

        obj = bpy.data.objects.new(BORROWED_NAME, mesh)
        self.borrowed.append(obj)
        obj["overlaps"] = isinstance(leaf, Mesh)  # a mesh's shells may overlap each other
        self.scene.collection.objects.link(obj)
        return obj


def _welded_outward(vertices: Floats, corners: Indices, counts: Integers) -> tuple[Floats, Indices]:
    """The vertices and corners, with equal vertices merged and the faces turned outward."""
    if not len(counts):
        return vertices, corners
    vertices, corners = np.unique(vertices[corners], axis=0, return_inverse=True)
    corners = corners.ravel()

    # If the signed volume is negative, reverse each face's corners.
    faces = Polygons(vertices[corners].T, counts)
    if (faces.points[:, faces.starts] * faces.areas).sum() < 0:
        ends = 2 * faces.starts + faces.counts - 1
        corners = corners[ends[faces.owner] - np.arange(len(corners), dtype=np.int64)]
    return vertices, corners


def _vertex_normals(vertices: Floats, corners: Indices, counts: Integers) -> Floats:
    """(V, 3) unit normals, weighted by angle so that a box's corner moves off each of its sides."""
    faces = Polygons(vertices[corners].T, counts)
    edges = faces.edges / np.maximum(np.linalg.norm(faces.edges, axis=0), 1e-300)
    angles = np.arccos(np.clip(-(edges * edges[:, faces.following]).sum(axis=0), -1, 1))
    normals = np.zeros(vertices.shape)
    weighted = np.nan_to_num(faces.plane.normal)[:, faces.owner] * angles
    np.add.at(normals, corners[faces.following], weighted.T)
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)


def _tessellation(mesh: bpy.types.Mesh, sheets: list[_Sheet]) -> Tessellation:
    """The mesh that the modifiers made, with its sheets' normals and with wires."""
    if not mesh.polygons:
        return Tessellation.empty()
    vertices = read_vertices(mesh).astype(float)
    corners = read_array(mesh.attributes[".corner_vert"].data, "value", np.int32)
    counts = read_array(mesh.polygons, "loop_total", np.uint32).astype(np.int64)
    sheet = read_array(mesh.attributes[_SHEET].data, "value", np.int32)

    faces = Polygons(vertices[corners].T, counts)
    normals = _corner_normals(faces, sheet, sheets)
    return Tessellation(
        vertices=vertices,
        corners=corners,
        counts=counts,
        normals=normals.T,
        wires=_seams(faces, corners, sheet[faces.owner], normals),
        sheets=sheet,
        own_triangles=read_array(mesh.loop_triangles, "loops", np.uint32, 3).astype(np.int64),
    )


def _corner_normals(faces: Polygons, sheet: Indices, sheets: list[_Sheet]) -> Floats:
    """(3, L): each corner's exact normal, or else its face's. `sheet` has each face's sheet."""
    normals = np.nan_to_num(faces.plane.normal)[:, faces.owner]
    for number, (normal_at, inverse) in enumerate(sheets):
        own, _, _ = ranges(faces.starts[sheet == number], faces.counts[sheet == number])
        if not (normal_at and len(own)):
            continue

        # Ask the leaf in its own space, and carry its normals back by the inverse transpose.
        local_points = inverse[:3, :3] @ faces.points[:, own] + inverse[:3, 3:]
        exact = inverse[:3, :3].T @ normal_at(local_points)
        exact /= np.maximum(np.linalg.norm(exact, axis=0), 1e-300)

        # Turn each to its face's side. One that is far from the face's own is not used.
        flat = normals[:, own]
        agreement = (exact * flat).sum(axis=0)
        normals[:, own] = np.where(abs(agreement) > 0.5, exact * np.sign(agreement), flat)
    return normals


def _seams(faces: Polygons, corners: Indices, sheet: Indices, normals: Floats) -> Indices:
    """(E, 2) vertices of the edges between sheets and along creases. `sheet` is by corner."""
    # Sorting puts the two uses of each edge side by side.
    edges = np.sort(np.column_stack([corners, corners[faces.following]]))
    order = np.lexsort(edges.T)
    a = order[:-1]
    b = order[1:]
    is_pair = (edges[a] == edges[b]).all(axis=1)

    # The two run opposite ways, so the start of `a` is the end of `b`.
    is_crease = (normals[:, a] * normals[:, faces.following[b]]).sum(axis=0) < _CREASE
    return edges[a[is_pair & ((sheet[a] != sheet[b]) | is_crease)]]
