"""Points as LAS 1.4, in point format 6."""

import datetime
import json
import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ..engines.hits import Hits
from ..geometry.vectors import dots
from ..support.arrays import Indices, Integers, run_starts
from ..support.version import VERSION
from ..targets.materials import PLAIN_ALBEDO

STEP = 1e-4  # metres
_HEADER_SIZE = 375
_POINT_FORMAT = 6
_HAS_WKT = 1 << 4
_MOST_RETURNS = 15
_ROWS_AT_ONCE = 1 << 13  # stay in the processor's cache
_WKT = 'LOCAL_CS["{0}",LOCAL_DATUM["{1} origin",0],UNIT["metre",1]]\0'
_ANGLE_STEP = 0.006  # degrees
# Each with its number among the standard's types of extra bytes.
_EXTRA = {
    "label": ("<u4", 5),
    "channel": ("<i4", 6),
    "frame": ("<i4", 6),
    "target": ("<i4", 6),
    "instance": ("<i4", 6),
    "ring": ("<i2", 4),
    "scanner": ("<i2", 4),
    "semantic_class": ("<u2", 3),
}
_POINT = np.dtype(
    [
        ("xyz", "<i4", 3), ("intensity", "<u2"), ("returns", "u1"), ("flags", "u1"),
        ("classification", "u1"), ("user_data", "u1"), ("scan_angle", "<i2"), ("source", "<u2"),
        ("time", "<f8"), *((name, kind) for name, (kind, _) in _EXTRA.items()),
    ]
)  # fmt: skip


def _record(user: bytes, number: int, about: bytes, body: bytes, size_code: str = "H") -> bytes:
    """A variable length record. An extended one, after the points, has the size code "Q"."""
    return struct.pack(f"<H16sH{size_code}32s", 0, user, number, len(body), about) + body


def _records(scanner_frame: bool) -> bytes:
    """The two records between the header and the points."""
    fields = b"".join(
        struct.pack("<2xBB32s156x", type_number, 0, name.encode())
        for name, (_, type_number) in _EXTRA.items()
    )
    names = ("Scanner", "Scanner") if scanner_frame else ("Blender scene", "Scene")
    units = _record(b"LASF_Projection", 2112, b"Units", _WKT.format(*names).encode())
    return units + _record(b"LASF_Spec", 4, b"Extra bytes", fields)


class LasWriter:
    """Takes hits a part at a time. Its offset is in whole metres, so any two files round alike."""

    def __init__(
        self, stream: BinaryIO, metres: float, labels: Sequence[str], scanner_frame: bool
    ) -> None:
        if not stream.seekable():
            raise ValueError("LAS cannot be written to a pipe: its header is known only at the end")
        self.stream = stream
        self.metres = metres
        self.labels = {name: number for number, name in enumerate(labels, 1)}
        self.offset = np.zeros(3)
        self.count = 0
        self.low = np.full(3, np.inf)
        self.high = np.full(3, -np.inf)
        self.by_return = np.zeros(_MOST_RETURNS, np.int64)
        self.scanners: Sequence[str] = ()
        self._start_of_points = stream.write(bytes(_HEADER_SIZE) + _records(scanner_frame))

        # These have a row for each target.
        self._names: Sequence[str] = ()
        self._labels = np.empty(0, np.uint32)
        self._instances = np.empty(0, np.int32)

    def add(self, hits: Hits) -> None:
        self.scanners = hits.scanners
        if not len(hits):
            return
        if not self.count:
            middle = np.array([(axis.min() + axis.max()) / 2 for axis in hits.position.T])
            self.offset = np.round(self.metres * middle)

        # Count the points by their return number. Most are first returns, and need no sorting out.
        returns = _returns(hits.ray)
        numbers = returns & 0x0F
        later = numbers[numbers != 1]
        self.by_return += np.bincount(later, minlength=_MOST_RETURNS + 1)[1:]
        self.by_return[0] += len(returns) - len(later)

        self._learn_targets(hits)
        for first in range(0, len(hits), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            self._write(hits[rows], returns[rows])

    def _learn_targets(self, hits: Hits) -> None:
        """Find each target's label and instance. Names that are new get the next labels."""
        if hits.names is self._names:
            return
        for name in sorted(set(hits.names) - self.labels.keys()):
            self.labels[name] = len(self.labels) + 1
        self._names = hits.names
        self._labels = np.array([self.labels[name] for name in hits.names], np.uint32)
        self._instances = np.array(hits.instances, np.int32)

    def _write(self, hits: Hits, returns: Integers) -> None:
        # A coordinate is a whole number of steps from the offset.
        points = np.zeros(len(hits), _POINT)
        for axis, values in enumerate(hits.position.T):
            steps = np.rint(values * (self.metres / STEP)) - self.offset[axis] * round(1 / STEP)
            low = steps.min()
            high = steps.max()
            if max(-low, high) >= 2**31:
                raise ValueError(
                    "LAS keeps 0.1 mm only within 214 km of its middle: limit the range"
                )
            points["xyz"][:, axis] = steps
            self.low[axis] = min(self.low[axis], low)
            self.high[axis] = max(self.high[axis], high)

        intensity = hits.extras.get("intensity")
        if intensity is None:
            intensity = PLAIN_ALBEDO * abs(dots(hits.normal, hits.direction))
        label = self._labels.take(hits.target)
        channel = hits.channel
        points["intensity"] = np.rint(65535 * intensity)
        points["returns"] = returns
        points["label"] = label
        points["source"] = label if len(self.labels) < 2**16 else np.where(label < 2**16, label, 0)
        points["channel"] = channel
        points["user_data"] = np.minimum(np.maximum(channel, 0), 255)
        points["time"] = np.where(np.isnan(hits.time), 0, hits.time)
        points["frame"] = hits.frame
        points["target"] = hits.target
        points["instance"] = self._instances.take(hits.target)
        points["ring"] = hits.ring
        points["scanner"] = hits.scanner
        if (classes := hits.semantic_class).any():
            points["semantic_class"] = classes
            points["classification"] = np.where(classes < 2**8, classes, 0)
        points["scan_angle"] = np.rint(hits.extra("scan_angle") * (1 / _ANGLE_STEP))
        self.count += len(points)
        self.stream.write(points.view(np.uint8).data)

    def finish(self) -> None:
        """Write the names after the points, and then the header before them."""
        end_of_points = self.stream.tell()
        names = json.dumps({number: name for name, number in self.labels.items()}).encode()
        self.stream.write(_record(b"RayPoly", 1, b"Each label's object", names, size_code="Q"))
        names = json.dumps(dict(enumerate(self.scanners))).encode()
        self.stream.write(_record(b"RayPoly", 2, b"Each scanner's name", names, size_code="Q"))
        self.stream.seek(0)
        self.stream.write(self._header(end_of_points))

    def _header(self, end_of_points: int) -> bytes:
        today = datetime.date.today()
        bounds = self.offset + STEP * np.array([self.high, self.low])
        bounds = np.nan_to_num(bounds, posinf=0, neginf=0)
        fields = [
            struct.pack("<4sHH16x", b"LASF", 0, _HAS_WKT),  # signature, source and encoding
            struct.pack("<BB", 1, 4),  # version
            struct.pack("<32s32s", b"OTHER", f"RayPoly {VERSION}".encode()),  # system and software
            struct.pack("<HH", today.timetuple().tm_yday, today.year),
            struct.pack("<HI", _HEADER_SIZE, self._start_of_points),
            struct.pack("<I", 2),  # how many records come before them
            struct.pack("<BH", _POINT_FORMAT, _POINT.itemsize),
            bytes(24),  # the point counts of older versions
            struct.pack("<3d", STEP, STEP, STEP),
            struct.pack("<3d", *self.offset),
            struct.pack("<6d", *bounds.T.ravel()),
            bytes(8),  # there are no waveforms
            struct.pack("<QI", end_of_points, 2),  # where extended records start, and how many
            struct.pack("<Q15Q", self.count, *self.by_return),
        ]
        return b"".join(fields)


def _returns(rays: Indices) -> Integers:
    """A byte for each hit: its number along its ray, and in the high half how many the ray has."""
    is_first = run_starts(rays)
    if is_first.all():
        return np.full(len(rays), 0x11, np.uint8)
    starts = np.flatnonzero(is_first)
    sizes = np.diff(starts, append=len(rays))
    numbers = np.arange(1, len(rays) + 1, dtype=np.int64) - starts.repeat(sizes)
    low_half = np.minimum(numbers, _MOST_RETURNS)
    high_half = np.minimum(sizes, _MOST_RETURNS).repeat(sizes)
    return (low_half | (high_half << 4)).astype(np.uint8)
