"""The quick way through a text file that has nothing but numbers after its header."""

import codecs
from pathlib import Path

import numpy as np

from ..support.arrays import Floats
from ..support.limits import MAX_RAYS
from .text_layout import TextLayout

_BLOCK = 1 << 15  # bytes; no plain line is as long
_MOST_COLUMNS = 16
_IN_NUMBERS = b"0123456789+-.eE \r"


def read_plain(path: Path, layout: TextLayout) -> Floats | None:
    """(N, 6), with a ray on each line. None if the file needs a closer look."""
    count = _count_plain_lines(path, layout) if layout.width <= _MOST_COLUMNS else 0
    if not 0 < count <= MAX_RAYS or path.suffix.lower() in (".gz", ".bz2", ".xz", ".lzma"):
        return None  # NumPy would unpack a file with such a name
    try:
        table = np.loadtxt(
            str(path.absolute()),
            delimiter=layout.delimiter.strip(" ") or None,
            skiprows=layout.skipped,
            comments=None,
            ndmin=2,
            encoding="latin-1" if layout.skipped else "utf-8-sig",
        )
    except ValueError:
        return None
    if table.shape != (count, layout.width):
        return None
    return table if layout.columns == tuple(range(layout.width)) else table[:, layout.columns]


def _count_plain_lines(path: Path, layout: TextLayout) -> int:
    """The lines after the header, less empty ones at the end. 0 if any has more than numbers."""
    count = 0
    tail = b""
    plain = _IN_NUMBERS + layout.delimiter.encode()
    with path.open("rb") as stream:
        if stream.read(3) != codecs.BOM_UTF8:
            stream.seek(0)
        for _ in range(layout.skipped):
            line = stream.readline(_BLOCK)
            if not line.endswith(b"\n") or b"\r" in line[:-2] or b"\0" in line:
                return 0

        # Deleting what numbers are made of must leave only the ends of lines.
        while block := stream.read(_BLOCK):
            rest = block.translate(None, plain)
            if rest.strip(b"\n") or (not rest and len(block) == _BLOCK):
                return 0
            count += len(rest)
            tail = tail[-64:] + block

    if not tail.strip():
        return 0
    end_of_text = len(tail.rstrip(b"\r\n"))
    return count + 1 - tail.count(b"\n", end_of_text)
