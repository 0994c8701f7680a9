"""Instances whose persistent ids do not persist.

Geometry Nodes numbers instances by their places in its list, unless they have an ID attribute. When
some come or go, an id then passes from one instance to another, which would look like motion.
"""

import bpy
import numpy as np
from mathutils.kdtree import KDTree

from ...support.arrays import Floats, Indices, Integers
from .snapshot import Snapshot
from .walking import NO_ID

# A move's own start is one of the places too. Another must be clearly nearer, beyond rounding.
_CLEARLY_NEARER = 0.9


def renumbered_instances(now: Snapshot, later: Snapshot, later_rows: Indices) -> dict[int, str]:
    """A caution for each target of one frame whose id may be another's in the next.

    `later_rows` has the row in `later` that has each target's id, or -1.
    """
    # Find the owners of the instances that seem to move.
    starts = now.rows.matrices[:, :3, 3]
    lasting = np.flatnonzero((later_rows >= 0) & (now.rows.paths[:, 0] != NO_ID))
    ends = later.rows.matrices[later_rows[lasting], :3, 3]
    moves = (ends != starts[lasting]).any(axis=1)
    owner_ids = {now.rows.kinds[kind].owner for kind in np.unique(now.rows.kind[lasting[moves]])}
    owners = [obj for obj in bpy.data.objects if obj.session_uid in owner_ids] if owner_ids else []

    cautions: dict[int, str] = {}
    for owner in filter(_has_nodes, owners):
        own = np.array(now.targets_of(owner.session_uid), np.int64)
        if not _are_counted(now.rows.paths[own]):
            continue
        moving = moves & np.isin(lasting, own)
        has_same_count = len(own) == len(later.targets_of(owner.session_uid))
        if _take_places(starts[own], starts[lasting[moving]], ends[moving], has_same_count):
            caution = (
                f"The instances of '{owner.name}' are only counted from 0, and seem to swap ids, "
                "so a scan holds them still within each frame: give them distinct IDs from 1 up"
            )
            cautions |= dict.fromkeys(own.tolist(), caution)
    return cautions


def _has_nodes(obj: bpy.types.Object) -> bool:
    """Whether it has Geometry Nodes, or instances a collection in which something has."""
    if any(modifier.type == "NODES" for modifier in obj.modifiers):
        return True
    inner = obj.instance_collection.all_objects if obj.instance_collection else ()
    return any(map(_has_nodes, inner))


def _are_counted(paths: Integers) -> bool:
    """Whether the level of these persistent ids that tells most of them apart has the id 0."""
    return bool(0 in max((np.unique(ids[ids != NO_ID]) for ids in paths.T), key=len))


def _take_places(places: Floats, starts: Floats, ends: Floats, exactly: bool) -> bool:
    """Whether any move ends `exactly` at one of `places`, or else nearer one than its start."""
    if exactly:
        return not {*map(tuple, places.tolist())}.isdisjoint(map(tuple, ends.tolist()))
    tree = KDTree(len(places))
    for number, place in enumerate(places.tolist()):
        tree.insert(place, number)
    tree.balance()
    distances = np.array([tree.find(end)[2] for end in ends.tolist()])
    return bool((distances < _CLEARLY_NEARER * np.linalg.norm(ends - starts, axis=1)).any())
