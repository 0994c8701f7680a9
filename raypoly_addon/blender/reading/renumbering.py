"""Instances whose persistent ids do not persist.

Geometry Nodes numbers instances by their places in its list, unless they have an ID attribute. When
some come or go, an id may then pass from one instance to another.
"""

import bpy
import numpy as np

from ...support.arrays import Integers
from .snapshot import Snapshot
from .walking import NO_ID


def renumbered_instances(now: Snapshot, later: Snapshot) -> dict[int, str]:
    """A caution for each target of one frame whose id may be another's in the next."""
    if now.rows.paths is later.rows.paths or np.array_equal(now.rows.paths, later.rows.paths):
        return {}
    cautions: dict[int, str] = {}
    for obj in bpy.data.objects:
        if not any(modifier.type == "NODES" for modifier in obj.modifiers):
            continue
        targets = list(now.targets_of(obj.session_uid))
        later_paths = later.rows.paths[list(later.targets_of(obj.session_uid))]
        levels = zip(now.rows.paths[targets].T, later_paths.T, strict=True)
        counts = ((_count_of_places(ids), _count_of_places(others)) for ids, others in levels)
        if any(count and other and count != other for count, other in counts):
            caution = (
                f"'{obj.name}' gains or loses instances that are only counted, so a scan cannot "
                "follow their ids or their motion: give them lasting ones with a Set ID node"
            )
            cautions |= dict.fromkeys(targets, caution)
    return cautions


def _count_of_places(ids: Integers) -> int:
    """How many different ids there are, if they are all those from 0 up; else 0."""
    distinct = np.unique(ids[ids != NO_ID])
    return (
        len(distinct) if np.array_equal(distinct, np.arange(len(distinct), dtype=np.int64)) else 0
    )
