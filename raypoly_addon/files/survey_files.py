"""A survey as a table of its samples, or as a coloured mesh of their cells."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..surveys.scales import colours_of, scale_for
from ..surveys.survey import Survey
from .atomic import replacing
from .spreadsheets import csv_cell

SURVEY_SUFFIXES = (".csv", ".ply")
FORMAT_VERSION = 1
_ROWS_AT_ONCE = 1 << 15


def write_survey(
    path: str | Path, survey: Survey, threshold: float = 0.0, min_area: float = 0.0
) -> None:
    """The suffix chooses the format. A PLY is coloured as the overlay is, by `survey.marks`."""
    path = Path(path)
    if path.suffix.lower() not in SURVEY_SUFFIXES:
        raise ValueError(f"cannot write {path}: the name must end in .csv or .ply")
    with replacing(path) as stream:
        if path.suffix.lower() == ".csv":
            _write_csv(stream, survey)
        else:
            _write_ply(stream, survey, threshold, min_area)


def _write_csv(stream: BinaryIO, survey: Survey) -> None:
    world = survey.world
    names = {index: csv_cell(world.names[index]) for index in np.unique(survey.target).tolist()}
    # Excel reads UTF-8 only after a byte-order mark.
    mark = "" if all(map(str.isascii, names.values())) else "\ufeff"
    stream.write(f"{mark}object,instance,part,face,x,y,z,nx,ny,nz,area,value\n".encode())

    # A value that is NaN, and so unequal to itself, leaves its cell empty.
    columns = survey.target, survey.part, survey.face, *survey.position.T, *survey.normal.T
    columns += survey.area, survey.value
    row = "%s,%d,%d,%d" + ",%r" * 7 + ",%s\n"
    for first in range(0, len(survey), _ROWS_AT_ONCE):
        lists = (column[first : first + _ROWS_AT_ONCE].tolist() for column in columns)
        lines = [
            row % (names[target], world.instances[target], *rest, "" if value != value else value)
            for target, *rest, value in zip(*lists, strict=True)
        ]
        stream.write("".join(lines).encode(errors="replace"))


def _write_ply(stream: BinaryIO, survey: Survey, threshold: float, min_area: float) -> None:
    """Each cell has four vertices of its own, since viewers show the colours of vertices."""
    count = len(survey)
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"comment RayPoly survey {FORMAT_VERSION} {survey.quantity.key}",
        f"element vertex {4 * count}",
        *(f"property double {axis}" for axis in "xyz"),
        *(f"property uchar {channel}" for channel in ("red", "green", "blue")),
        "property float value",
        f"element face {count}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    stream.write("\n".join(header).encode("ascii"))

    colours = np.round(255 * colours_of(survey, scale_for(survey), threshold, min_area)[:, :3])
    vertex = np.dtype([("at", "<f8", 3), ("rgb", "u1", 3), ("value", "<f4")])
    for first in range(0, count, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        corners = survey.corners[rows]
        vertices = np.empty(corners.shape[:2], vertex)
        vertices["at"] = corners
        vertices["rgb"] = colours[rows, None]
        vertices["value"] = np.nan_to_num(survey.value[rows, None], nan=-1.0)
        stream.write(vertices.tobytes())

    faces = np.empty(count, [("count", "u1"), ("corners", "<i4", 4)])
    faces["count"] = 4
    faces["corners"] = np.arange(4 * count, dtype=np.int64).reshape(-1, 4)
    stream.write(faces.tobytes())
