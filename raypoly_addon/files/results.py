"""Writing a whole result in the format that a file's name asks for."""

from dataclasses import replace
from pathlib import Path

from ..casting.results import Result
from ..casting.sources import Sources
from ..engines.hits import Hits
from ..lidar.turns import in_scanner_frames
from .hit_files import HIT_SUFFIXES, Choices, writing
from .images import image_paths, write_images

SUFFIXES = (*HIT_SUFFIXES, ".exr")


def is_image(path: Path) -> bool:
    return path.suffix.lower() == ".exr"


def paths_for(path: Path) -> list[Path]:
    """The files that this name stands for."""
    return image_paths(path) if is_image(path) else [path]


def hits_for(result: Result, suffix: str, choices: Choices, with_surface: bool) -> Hits:
    """The result's hits, with the further columns that a file with this suffix has."""
    hits = result.hits
    wants_channels = choices.extra_columns or choices.scanner_frame
    is_scan = "time" in hits.extras or (wants_channels and "channel" in hits.extras)
    is_point_cloud = is_scan or suffix == ".las"
    if is_point_cloud and not result.frames:
        hits = result.moment.stamped(hits)
    elif not result.frames:
        # A scanner's returns come with these, which would move the columns of Surface Data.
        kept = hits.extras.keys() - {"intensity", "semantic_class"}
        hits = replace(hits, extras={name: hits.extras[name] for name in kept})
    hits = result.with_surface(hits, intensity=is_point_cloud, surface=with_surface)
    if choices.scanner_frame and result.is_preview:
        raise ValueError("A preview has no scanner's frame: choose that when you cast to the file")
    return in_chosen_frame(hits, result.sources, choices)


def in_chosen_frame(hits: Hits, sources: Sources, choices: Choices) -> Hits:
    return in_scanner_frames(hits, sources) if choices.scanner_frame else hits


def write_result(
    path: Path, result: Result, choices: Choices, with_surface: bool = False
) -> list[Path]:
    """Returns the files that were written."""
    if is_image(path):
        return write_images(path, result)
    hits = hits_for(result, path.suffix.lower(), choices, with_surface)
    with writing(path, choices) as writer:
        writer.add(hits)
    return [path]
