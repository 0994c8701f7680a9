"""The result of a cast."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Floats, Indices, Integers, ranges, run_starts
from ..targets.glasses import D_LINE


class Ending(IntEnum):
    """Why a ray's path ends."""

    ESCAPED = 0
    ABSORBED = 1
    BOUNCE_LIMIT = 2
    DISTANCE_LIMIT = 3
    POWER_LIMIT = 4

    @classmethod
    def of_misses(cls, max_distance: Floats, count: int) -> Integers:
        """(count,) int8 endings for rays that hit nothing more. They may share one distance."""
        if len(max_distance) == 1:
            endings = np.zeros(count, np.int8)
            return endings if max_distance[0] == np.inf else endings + cls.DISTANCE_LIMIT.value
        return np.where(max_distance < np.inf, np.int8(cls.DISTANCE_LIMIT), np.int8(cls.ESCAPED))


class HitColumns(NamedTuple):
    """The columns of `Hits` that an engine fills in."""

    ray: Indices
    distance: Floats
    position: Floats
    normal: Floats
    direction: Floats
    target: Indices
    face: Indices
    front: Flags
    on_edge: Flags
    part: Indices

    @classmethod
    def blank(cls, count: int) -> "HitColumns":
        """Uninitialised rows."""
        return cls(
            ray=np.empty(count, np.int64),
            distance=np.empty(count),
            position=np.empty((count, 3)),
            normal=np.empty((count, 3)),
            direction=np.empty((count, 3)),
            target=np.empty(count, np.int32),
            face=np.empty(count, np.int32),
            front=np.empty(count, np.bool_),
            on_edge=np.empty(count, np.bool_),
            part=np.empty(count, np.int32),
        )


FIELDS = (*HitColumns._fields[:-1], "bounce", "part", "bend")
# Columns that only some results have, and what they are in rows that lack them.
EXTRAS: dict[str, float | np.integer] = {
    "power": 1.0,
    "optical_path": np.nan,
    "wavelength": D_LINE,
    "branch": np.int32(0),
    "parent_branch": np.int32(-1),
    "frame": np.int32(0),
    "time": np.nan,
    "channel": np.int32(-1),
    "intensity": np.nan,
    "smooth_normal": np.nan,
    "uv": np.nan,
    "material": np.int32(-1),
    "ring": np.int32(-1),
    "scanner": np.int32(-1),
    "semantic_class": np.int32(0),
    "scan_angle": 0.0,
}


def _extra(name: str, meaning: str) -> property:
    return property(lambda hits: hits.extra(name), doc=meaning)


@dataclass(eq=False, repr=False)
class Hits:
    """Parallel arrays with a row a hit, sorted by ray, then by branch, and then along it."""

    ray: Indices  # (H,) index of the ray
    distance: Floats  # (H,) from the ray's origin, or from the previous hit after a bounce
    position: Floats  # (H, 3)
    normal: Floats  # (H, 3) unit, never flipped toward the ray
    direction: Floats  # (H, 3) unit, arriving
    target: Indices  # (H,) index into the world's targets
    face: Indices  # (H,) polygon index, or -1 on an analytic shape
    front: Flags  # (H,) whether the ray arrived on the normal's side
    on_edge: Flags  # (H,) whether on the outline of a face, or the fold of a warped one
    bounce: Integers  # (H,) 0 at a ray's first surface
    part: Indices  # (H,) an index into the `leaves` of a Solid or a lens, or -1
    bend: Floats  # (H,) the index before over the index after, or REFLECTED; 0 if not worked out
    ending: Integers = field(default_factory=lambda: np.empty(0, np.int8))  # (N,) an Ending a ray
    has_parts: bool = False  # whether the world has a Solid or a lens
    ray_count: int = 0
    names: Sequence[str] = ()  # of the world's targets
    instances: Sequence[int] = ()  # each target's instance number, or -1
    engine: str = "numpy"
    engine_note: str = ""  # why the compiled engine did not run
    concave_faces: int = 0  # the faces that Method 1 or 2 handed to `crossings`
    extras: dict[str, Array] = field(default_factory=dict)  # any of the columns in EXTRAS
    scanners: Sequence[str] = ()  # the names that the column `scanner` counts

    @classmethod
    def blank(cls, count: int, **facts: Any) -> "Hits":
        """Rows for an engine to fill in. `facts` are the fields from `ending` on."""
        return cls.around(HitColumns.blank(count), **facts)

    @classmethod
    def around(cls, described: HitColumns, **facts: Any) -> "Hits":
        """Hits that share an engine's columns, with no bounces or bends."""
        count = len(described.ray)
        bounce = np.zeros(count, np.int32)
        bend = np.zeros(count)
        return cls(*described[:-1], bounce, described.part, bend, **facts)

    @classmethod
    def joined(cls, parts: list["Hits"], **facts: Any) -> "Hits":
        """The rows of all parts. `parts` is emptied on the way, so memory holds them once."""
        if len(parts) == 1:
            return replace(parts.pop(), **facts)

        # Make room for every row, in every column that any part has.
        count = sum(map(len, parts))
        whole = replace(parts[-1], **cls.blank(count).arrays(), **facts)
        examples = {name: column for part in parts for name, column in part.extras.items()}
        whole.extras = {
            name: np.empty((count, *column.shape[1:]), column.dtype)
            for name, column in examples.items()
        }
        del examples

        # Copy the parts from the last to the first, letting go of each in turn.
        end = count
        while parts:
            part = parts.pop()
            rows = slice(end - len(part), end)
            for name, column in whole.extras.items():
                column[rows] = part.extra(name)
            for name, values in part.arrays().items():
                getattr(whole, name)[rows] = values
            end = rows.start
        return whole

    def arrays(self) -> dict[str, Any]:
        """The columns that every result has, by name."""
        return {name: getattr(self, name) for name in FIELDS}

    def columns(self) -> HitColumns:
        """The columns that an engine fills in, not copied."""
        return HitColumns._make([getattr(self, name) for name in HitColumns._fields])

    def __len__(self) -> int:
        return len(self.ray)

    def __getitem__(self, rows: Any) -> "Hits":
        """The hits that an index, a slice, a mask or an array of indices picks."""
        rows = [rows] if isinstance(rows, int | np.integer) else rows
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.shape == self.ray.shape:
            rows = np.flatnonzero(rows)
        extras = {name: _picked(values, rows) for name, values in self.extras.items()}
        arrays = {name: _picked(values, rows) for name, values in self.arrays().items()}
        return self._with(**arrays, extras=extras)

    def __repr__(self) -> str:
        return f"<Hits: {len(self):,} of {self.ray_count:,} rays, {self.engine} engine>"

    @property
    def instance(self) -> Integers:
        """(H,) which instance of the named object was hit, or -1 for the object itself."""
        return np.asarray(self.instances, np.int32)[self.target]

    def extra(self, name: str) -> Array:
        """(H,) one of the columns in `EXTRAS`, or its default if these hits lack it."""
        if name in self.extras:
            return self.extras[name]
        if name == "optical_path":
            return self.distance
        return np.broadcast_to(EXTRAS[name], len(self))

    power = _extra("power", "(H,) on arrival, from 1 down.")
    optical_path = _extra("optical_path", "(H,) index times length, from the ray's origin.")
    wavelength = _extra("wavelength", "(H,) nanometres.")
    branch = _extra("branch", "(H,) 0, or which of the ray's branches from splitters.")
    parent_branch = _extra("parent_branch", "(H,) the branch that this one left, or -1.")
    frame = _extra("frame", "(H,) in a cast over time.")
    time = _extra("time", "(H,) seconds since frame 0, likewise.")
    channel = _extra("channel", "(H,) of a scanner, or -1.")
    intensity = _extra("intensity", "(H,) from 0 to 1 in a scan, or NaN.")
    ring = _extra("ring", "(H,) the channel's place in order of elevation, from the lowest; or -1.")
    scanner = _extra("scanner", "(H,) which of `scanners` fired the ray, or -1.")
    semantic_class = _extra("semantic_class", "(H,) that of what was hit, in a scan; or 0.")

    def with_extras(self, **columns: Array) -> "Hits":
        """The same hits, with these columns added or replaced."""
        return self._with(extras=self.extras | columns)

    def _with(self, **fields: object) -> "Hits":
        """As `dataclasses.replace`, which is slow enough to matter to a small cast."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

    @property
    def parent(self) -> Indices:
        """(H,) the row of the hit that each came from, or -1 if there is none here."""
        if "branch" not in self.extras:
            follows = ~self.first & (np.diff(self.bounce, prepend=0) <= 1)  # all hits have bounce 0
            return np.where(follows, np.arange(len(self), dtype=np.int64) - 1, -1)

        # Give each hit one key that rises with its ray, then its branch, then its bounce.
        branches = int(self.branch.max(initial=0)) + 1
        bounces = int(self.bounce.max(initial=0)) + 1
        ray_rank = np.cumsum(self.first, dtype=np.int64)
        keys = (ray_rank * branches + self.branch) * bounces + self.bounce

        # The parent is one bounce earlier: on the same branch, or else on the one that it left.
        parents = np.full(len(self), -1, np.int64)
        for branch in (self.parent_branch, self.branch):
            wanted = keys + (branch.astype(np.int64) - self.branch) * bounces - 1
            rows = np.searchsorted(keys, wanted)
            is_there = (keys.take(rows, mode="clip") == wanted) & (self.bounce > 0) & (branch >= 0)
            parents[is_there] = rows[is_there]
        return parents

    @property
    def missed(self) -> Flags:
        """(N,) bool: the rays that hit nothing."""
        missed = np.ones(self.ray_count, bool)
        missed[self.ray] = False
        return missed

    @property
    def first(self) -> Flags:
        """(H,) bool: each ray's first row."""
        return run_starts(self.ray)

    @property
    def last(self) -> Flags:
        """(H,) bool: each ray's last row."""
        return np.roll(self.first, -1)

    def on(self, name: str) -> "Hits":
        """The hits on the targets with this name."""
        has_name = np.array([known == name for known in self.names], bool)
        return self[has_name[self.target]]

    def of_rays(self, rays: Indices) -> "Hits":
        """The hits of the rays with these ascending numbers."""
        first = np.searchsorted(self.ray, rays, "left")
        after = np.searchsorted(self.ray, rays, "right")
        rows, _, _ = ranges(first, after - first)
        return self[rows]

    def spot(self) -> tuple[Floats, float]:
        """The centroid of the positions, and their RMS distance from it."""
        if not len(self):
            raise ValueError("there are no hits to measure a spot from")
        offsets = self.position - self.position[0]
        middle = offsets.mean(axis=0)
        squared_distances = ((offsets - middle) ** 2).sum(axis=1)
        return self.position[0] + middle, float(np.sqrt(squared_distances.mean()))


def _picked(column: Array, rows: Any) -> Any:
    """`column[rows]`. For vectors `take` is several times faster, unless they are strided."""
    are_indices = isinstance(rows, np.ndarray) and rows.dtype.kind == "i"
    return column.take(rows, axis=0) if are_indices and column.flags.c_contiguous else column[rows]
