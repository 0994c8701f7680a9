"""The rays of a ray file."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import bpy

from ...casting.sources import Source, listed_source
from ...files.ray_files import RayFile, read_ray_file
from .units import unit_mismatch


class Stamp(NamedTuple):
    """What tells one version of a file from another."""

    path: Path
    modified: int  # in nanoseconds
    size: int


def stamp_of(path: Path) -> Stamp:
    """The file's stamp, with zeros if the file cannot be reached."""
    try:
        facts = path.stat()
    except (OSError, ValueError):
        return Stamp(path, 0, 0)
    return Stamp(path, facts.st_mtime_ns, facts.st_size)


def file_source(path: Path, scene: bpy.types.Scene) -> Source:
    """The rays of a file as a source. The last file is read again only when it has changed."""
    stamp = stamp_of(path.resolve())
    return replace(source_of(_read(stamp), scene), made_from=stamp)


def source_of(rays: RayFile, scene: bpy.types.Scene) -> Source:
    """These rays as a source, with a warning if their unit is not the scene's."""
    mismatch = rays.unit and unit_mismatch(scene, rays.unit.metres)
    warnings: tuple[str, ...] = ()
    if rays.unit and mismatch:
        warnings = (f"{rays.name} is in {rays.unit.symbol}, but {mismatch}: nothing was scaled",)
    return listed_source(rays.name, rays.origins, rays.directions, warnings=warnings)


@lru_cache(maxsize=1)
def _read(stamp: Stamp) -> RayFile:
    return read_ray_file(stamp.path)
