"""Writing a whole result in the format that a file's name asks for."""

from pathlib import Path

from ..tracing.jobs import Result
from .hit_files import WRITERS, write_hits
from .images import write_images

SUFFIXES = (*WRITERS, ".exr")


def write_result(path: Path, result: Result, misses: bool) -> list[Path]:
    """Returns the files that were written."""
    if path.suffix.lower() == ".exr":
        return write_images(path, result)
    write_hits(path, result.hits, misses)
    return [path]
