"""`raypoly cast`."""

import argparse
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..casting.advice import advice_for
from ..casting.jobs import Job, Result
from ..files.hit_files import Choices
from ..files.images import write_images
from ..files.ray_files import RayFile, read_ray_file, read_ray_stream
from ..files.results import hits_for
from ..lidar.gathering import Gathering
from ..support.arrays import Indices
from ..support.checks import require_count
from ..support.limits import MAX_BOUNCES
from ..support.wording import counted
from .arguments import parse_frames
from .outputs import Output
from .streams import (
    clean_output,
    needing_blender,
    progress_bar,
    say,
    shows_progress,
    standard_input,
)

if TYPE_CHECKING:
    from ..blender.headless.planning import Planner


def cast(flags: argparse.Namespace) -> None:
    """Cast in the scene, and write the hits of each frame, or of all in one file."""
    # Refuse what can be refused before Blender is loaded.
    frames = None if flags.frames is None else [*dict.fromkeys(parse_frames(flags.frames))]
    inputs = [Path(name) for name in (flags.scene, flags.rays) if name not in (None, "-")]
    output = Output(flags.out, [None] if flags.merge else frames or [None], inputs)
    if flags.merge and output.is_image:
        raise ValueError("--merge cannot write images: each frame has its own")
    if flags.bounces is not None:
        require_count("--bounces", flags.bounces, 0, MAX_BOUNCES)
    if flags.max_hits is not None:
        require_count("--max-hits", flags.max_hits, 1, sys.maxsize)
    rays = _read_rays(flags.rays)

    with clean_output(restore=not output.is_standard) as standard:
        with needing_blender():
            from ..blender.headless.opening import opened
            from ..blender.headless.planning import Overrides, Planner

        overrides = Overrides(
            sources=flags.source or (),
            rays=rays,
            method=flags.method,
            engine=flags.engine,
            all_hits=flags.all_hits,
            bounces=flags.bounces,
            max_hits=flags.max_hits,
            as_rendered=flags.as_rendered,
            alpha=flags.alpha,
        )
        with_shading = flags.merge or flags.surface_data or output.suffix == ".las"
        with opened(flags.scene, flags.keep_axes) as scene:
            planner = Planner(
                overrides,
                scene,
                with_shading,
                with_surface=flags.surface_data,
                for_images=output.is_image,
            )
            choices = planner.file_choices(flags.misses, flags.extra_columns)
            with planner.frames.listening():
                if flags.merge:
                    gathering = Gathering(
                        frames or planner.own_frames(),
                        planner.frames.roster,
                        with_surface=flags.surface_data,
                        most_kept=0,
                    )
                    _merge(planner, gathering, output, choices=choices, standard=standard)
                    return
                for frame, result, numbers in _results(planner, frames or [None]):
                    _say_new(planner, frame, filter(None, [advice_for(result)]))
                    if output.is_image:
                        write_images(output.path_at(frame), result)
                    else:
                        hits = hits_for(result, output.suffix, choices, flags.surface_data)
                        if numbers is not None:
                            hits = planner.frames.roster.renumbered(hits, numbers)
                        with output.opened(frame, choices, standard) as writer:
                            writer.add(hits)
                    if not output.is_standard or shows_progress():
                        say(_label(frame) + result.summary())


def _merge(
    planner: "Planner", gathering: Gathering, output: Output, choices: Choices, standard: int
) -> None:
    with output.opened(None, choices, standard) as writer:
        for _, result, numbers in _results(planner, gathering.frames):
            assert numbers is not None
            writer.add(gathering.add(result, numbers))
    if not gathering.hit_count:
        _say_new(planner, None, [advice_for(result)])
    if not output.is_standard or shows_progress():
        frames = counted(len(gathering.frames), "frame")
        rays = counted(gathering.ray_count, "ray")
        hits = counted(gathering.hit_count, "hit")
        say(f"{frames}, {rays}, {hits}")


def _results(
    planner: "Planner", frames: Sequence[int | None]
) -> Iterator[tuple[int | None, Result, Indices | None]]:
    """Cast on each frame in turn, and give its new warnings.

    Yields the frame, its result, and the numbers that its targets have in the whole scan.
    """
    for frame in frames:
        job, numbers = planner.job_at(frame)
        result = _run(job, _label(frame))
        _say_new(planner, frame, [*planner.notices, *_warnings(result)])
        planner.notices.clear()
        yield frame, result, numbers


def _label(frame: int | None) -> str:
    return "" if frame is None else f"frame {frame}: "


def _say_new(planner: "Planner", frame: int | None, warnings: Iterable[str]) -> None:
    for warning in warnings:
        if warning not in planner.said:
            planner.said.add(warning)
            say(f"warning: {_label(frame)}{warning}")


def _read_rays(name: str | None) -> RayFile | None:
    if name == "-":
        return read_ray_stream(standard_input(), "standard input")
    return None if name is None else read_ray_file(Path(name))


def _warnings(result: Result) -> list[str]:
    warnings = list(result.world.warnings)
    if result.options.engine == "compiled" and result.hits.engine_note:
        warnings.append(f"NumPy ran instead: {result.hits.engine_note}")
    return warnings


def _run(job: Job, label: str) -> Result:
    with progress_bar(label) as show:
        show(0)
        while shows_progress() and not job.advance(0.2):
            show(job.progress)
    return job.finish()
