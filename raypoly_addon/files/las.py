"""Points as LAS 1.4, in point format 6."""

import datetime
import json
import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ..engines.hits import Hits
from ..geometry.vectors import dots
from ..support.arrays import Array, run_starts
from ..support.version import VERSION
from ..transport.surface_data import PLAIN_ALBEDO

STEP = 1e-4  # metres
_HEADER = struct.Struct("<4sHH16sBB32s32sHHHIIBHI5I3d3d6dQQIQ15Q")
_POINT_FORMAT = 6
_HAS_WKT = 1 << 4
_MOST_RETURNS = 15
_ROWS_AT_ONCE = 1 << 15
_WKT = b'LOCAL_CS["Blender scene",LOCAL_DATUM["Scene origin",0],UNIT["metre",1]]\0'
# Each with its number among the standard's types of extra bytes.
_EXTRA = {"label": ("<u4", 5), "channel": ("<i4", 6), "frame": ("<i4", 6)}
_POINT = np.dtype(
    [
        ("xyz", "<i4", 3), ("intensity", "<u2"), ("returns", "u1"), ("flags", "u1"),
        ("classification", "u1"), ("user_data", "u1"), ("scan_angle", "<i2"), ("source", "<u2"),
        ("time", "<f8"), *((name, kind) for name, (kind, _) in _EXTRA.items()),
    ]
)  # fmt: skip


def _record(user: bytes, number: int, about: bytes, body: bytes, size_code: str = "H") -> bytes:
    return struct.pack(f"<H16sH{size_code}32s", 0, user, number, len(body), about) + body


def _records() -> bytes:
    fields = (struct.pack("<2xBB32s156x", n, 0, name.encode()) for name, (_, n) in _EXTRA.items())
    return _record(b"LASF_Projection", 2112, b"Units", _WKT) + _record(
        b"LASF_Spec", 4, b"Extra bytes", b"".join(fields)
    )


class LasWriter:
    """Its offset is in whole metres, so any two files round a point alike."""

    def __init__(self, stream: BinaryIO, metres: float, labels: Sequence[str]) -> None:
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
        self._numbered: tuple[Sequence[str], Array] = (), np.empty(0, np.uint32)
        stream.write(bytes(_HEADER.size) + _records())

    def add(self, hits: Hits) -> None:
        if not len(hits):
            return
        if not self.count:
            self.offset = np.round(
                self.metres * np.array([(c.min() + c.max()) / 2 for c in hits.position.T])
            )
        labels = self._labels_of(hits.names)
        returns = _returns(hits.ray)
        later = returns[returns & 15 != 1] & 15
        self.by_return += np.bincount(later, minlength=_MOST_RETURNS + 1)[1:]
        self.by_return[0] += len(returns) - len(later)
        for first in range(0, len(hits), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            self._write(hits[rows], labels, returns[rows])

    def _labels_of(self, names: Sequence[str]) -> Array:
        if names is not self._numbered[0]:
            for name in sorted(set(names) - self.labels.keys()):
                self.labels[name] = len(self.labels) + 1
            self._numbered = names, np.array([self.labels[name] for name in names], np.uint32)
        return self._numbered[1]

    def _write(self, hits: Hits, labels: Array, returns: Array) -> None:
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
        label = labels.take(hits.target)
        channel = hits.channel
        points["intensity"] = np.rint(65535 * intensity)
        points["returns"] = returns
        points["label"] = label
        points["source"] = label * (label < 2**16)
        points["channel"] = channel
        points["user_data"] = np.clip(channel, 0, 255)
        points["time"] = np.nan_to_num(hits.time)
        points["frame"] = hits.frame
        self.count += len(points)
        self.stream.write(points.view(np.uint8).data)

    def finish(self) -> None:
        stream = self.stream
        end = self.stream.tell()
        today = datetime.date.today()
        names = json.dumps({number: name for name, number in self.labels.items()}).encode()
        stream.write(_record(b"RayPoly", 1, b"Each label's object", names, "Q"))
        bounds = np.nan_to_num(
            self.offset + STEP * np.array([self.high, self.low]), posinf=0, neginf=0
        )
        # fmt: off
        header = _HEADER.pack(
            b"LASF", 0, _HAS_WKT, b"", 1, 4, b"OTHER", f"RayPoly {VERSION}".encode(),
            today.timetuple().tm_yday, today.year, _HEADER.size, _HEADER.size + len(_records()), 2,
            _POINT_FORMAT, _POINT.itemsize, *[0] * 6, *[STEP] * 3, *self.offset, *bounds.T.ravel(),
            0, end, 1, self.count, *self.by_return,
        )
        # fmt: on
        stream.seek(0)
        stream.write(header)


def _returns(rays: Array) -> Array:
    """Each hit's number along its ray, and above that how many the ray has."""
    if (is_first := run_starts(rays)).all():
        return np.full(len(rays), 0x11, np.uint8)
    starts = np.flatnonzero(is_first)
    sizes = np.diff(starts, append=len(rays))
    numbers = np.arange(1, len(rays) + 1, dtype=np.int64) - starts.repeat(sizes)
    return (
        np.minimum(numbers, _MOST_RETURNS) | np.minimum(sizes, _MOST_RETURNS).repeat(sizes) << 4
    ).astype(np.uint8)
