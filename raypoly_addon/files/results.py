"""Writing a whole result in the format that a file's name asks for."""

from pathlib import Path

from ..tracing.jobs import Result
from .hit_files import WRITERS, write_hits
from .images import image_paths, write_images

SUFFIXES = (*WRITERS, ".exr")


def is_image(path: Path) -> bool:
    return path.suffix.lower() == ".exr"


def paths_for(path: Path) -> list[Path]:
    """The files that this name stands for."""
    return image_paths(path) if is_image(path) else [path]


def write_result(path: Path, result: Result, misses: bool) -> list[Path]:
    """Returns the files that were written."""
    if is_image(path):
        return write_images(path, result)
    write_hits(path, result.hits, misses)
    return [path]
