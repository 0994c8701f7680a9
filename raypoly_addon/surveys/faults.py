"""What is wrong with a surface that is to be measured, and where."""

from typing import NamedTuple

import numpy as np

from ..bvh.instance_map import label
from ..casting.world import World
from ..support.arrays import Array
from ..support.wording import counted
from ..targets.mesh.mesh import Mesh

_PLACES_KEPT = 2000


class Fault(NamedTuple):
    message: str
    points: Array  # (N, 3), some of its places


def name_of(world: World, target: int) -> str:
    return label(world.names[target], f"Target {target}")


def fault_at(text: str, points: Array, face: int, outcome: str) -> Fault:
    rounded = np.where(abs(points[0]) > 1e-9 * abs(points[0]).max(), points[0], 0.0)
    where = "(" + ", ".join(f"{part:.5g}" for part in rounded) + ")"
    where += f" on face {face}" * (face >= 0)
    return Fault(f"{text}, as at {where}: {outcome}", points[:: len(points) // _PLACES_KEPT + 1])


def edge_faults(world: World, index: int, needs_inside: bool) -> list[Fault]:
    """A sheet is sound unless an inside is needed, but a face that is turned over never is."""
    target = world.table[index]
    who = name_of(world, index)
    if target.is_solid:
        return []
    no_inside = "it has no inside, so its thickness is only the distance to its next surface"
    if not isinstance(target, Mesh):
        fault = Fault(f"{who} {target.why_no_inside}: {no_inside}", np.empty((0, 3)))
        return [fault] if needs_inside else []
    corners, starts, ends = target.geometry.loose_edges()
    face = np.searchsorted(target.geometry.starts, corners, "right") - 1
    middles = (starts + ends) / 2 @ target.matrix[:3, :3].T + target.matrix[:3, 3]
    _, edge, uses = np.unique(np.hstack([starts, ends]), False, True, True, axis=0)
    is_flip = uses[edge.ravel()] == 2
    faults = []
    if is_flip.any():
        # A face that is turned over has more such edges than its neighbours.
        worst = np.bincount(face[is_flip]).argmax()
        points = middles[is_flip][np.argsort(face[is_flip] != worst, kind="stable")]
        outcome = "recalculate its normals, or values there are for the wrong side"
        faults.append(fault_at(f"{who} has flipped faces", points, int(worst), outcome))
    if needs_inside and not is_flip.all():
        text = f"{who} is open along {counted(int((~is_flip).sum()), 'edge')}"
        faults.append(fault_at(text, middles[~is_flip], int(face[~is_flip][0]), no_inside))
    return faults
