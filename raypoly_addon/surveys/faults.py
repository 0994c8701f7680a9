"""What is wrong with a surface that is to be measured, and where."""

from typing import NamedTuple

import numpy as np

from ..bvh.instance_map import label
from ..casting.world import World
from ..support.arrays import Floats
from ..support.wording import coordinates, counted
from ..targets.mesh.mesh import Mesh

_MOST_POINTS = 2000  # that a fault keeps
_NO_INSIDE = "it has no inside, so its thickness is only the distance to its next surface"
_WRONG_SIDE = "recalculate its normals, or values there are for the wrong side"


class Fault(NamedTuple):
    """A warning about a surface, with points to mark."""

    message: str
    points: Floats  # (N, 3) in the world: some of those where it is, or none


def name_of(world: World, target: int) -> str:
    """What a warning calls a target."""
    return label(world.names[target], f"Target {target}")


def fault_at(problem: str, points: Floats, face: int, outcome: str) -> Fault:
    """A fault at points (N, 3). Its message names the first, and its `face` unless that is -1."""
    where = coordinates(points[0], digits=5)
    if face >= 0:
        where += f" on face {face}"
    stride = len(points) // _MOST_POINTS + 1
    return Fault(message=f"{problem}, as at {where}: {outcome}", points=points[::stride])


def edge_faults(world: World, index: int, needs_inside: bool) -> list[Fault]:
    """The faults of a target that is not closed.

    Flipped faces are always one. Being open is one only for a quantity that `needs_inside`.
    """
    target = world.table[index]
    name = name_of(world, index)
    if target.is_solid:
        return []
    if isinstance(target, Mesh):
        return _loose_edge_faults(target, name, needs_inside)
    if not needs_inside:
        return []
    return [Fault(message=f"{name} {target.why_no_inside}: {_NO_INSIDE}", points=np.empty((0, 3)))]


def _loose_edge_faults(mesh: Mesh, name: str, needs_inside: bool) -> list[Fault]:
    """The faults at a mesh's edges that no face runs back over."""
    corners, starts, ends = mesh.geometry.loose_edges()
    face = np.searchsorted(mesh.geometry.starts, corners, side="right") - 1
    middles = (starts + ends) / 2 @ mesh.matrix[:3, :3].T + mesh.matrix[:3, 3]

    # Where two faces run the same way along an edge, one is flipped. The other edges are open.
    _, edge, uses = np.unique(
        np.hstack([starts, ends]), return_inverse=True, return_counts=True, axis=0
    )
    is_flipped = uses[edge.ravel()] == 2
    is_open = ~is_flipped

    faults = []
    if is_flipped.any():
        # A flipped face has more such edges than its neighbours. Its own are listed first.
        worst_face = np.bincount(face[is_flipped]).argmax()
        order = np.argsort(face[is_flipped] != worst_face, kind="stable")
        points = middles[is_flipped][order]
        faults.append(fault_at(f"{name} has flipped faces", points, int(worst_face), _WRONG_SIDE))
    if needs_inside and is_open.any():
        problem = f"{name} is open along {counted(int(is_open.sum()), 'edge')}"
        faults.append(fault_at(problem, middles[is_open], int(face[is_open][0]), _NO_INSIDE))
    return faults
