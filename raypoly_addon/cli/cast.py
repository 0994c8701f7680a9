"""`raypoly cast`."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..casting.advice import advice_for
from ..casting.jobs import Job
from ..casting.results import Result
from ..casting.sources import Sources
from ..engines.hits import Hits
from ..files.hit_files import Choices
from ..files.images import write_images
from ..files.kitti import Dataset, require_room
from ..files.ray_files import RayFile, read_ray_file, read_ray_stream
from ..files.results import hits_for, in_chosen_frame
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
    """Cast in the scene, and write the hits of each frame, or of all in one file or data set."""
    # Refuse what can be refused before Blender is loaded.
    frames = None if flags.frames is None else [*dict.fromkeys(parse_frames(flags.frames))]
    inputs = [Path(name) for name in (flags.scene, flags.rays) if name not in (None, "-")]
    is_one_scan = flags.merge or flags.dataset
    output = Output(flags.out, [None] if is_one_scan else frames or [None], inputs)
    _require_fitting_flags(flags, output)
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
        with_shading = is_one_scan or flags.surface_data or output.suffix == ".las"
        with opened(flags.scene, flags.keep_axes) as scene:
            planner = Planner(
                overrides,
                scene,
                with_shading=bool(with_shading),
                with_surface=flags.surface_data,
                for_images=output.is_image,
            )
            choices = planner.file_choices(flags.misses, flags.extra_columns)
            choices = choices._replace(scanner_frame=flags.scanner_frame)
            with planner.frames.listening():
                if flags.dataset:
                    dataset = Dataset(flags.dataset, flags.deskew)
                    _write_dataset(planner, sorted(frames or planner.own_frames()), dataset)
                elif flags.merge:
                    _merge(planner, frames or planner.own_frames(), output, choices, standard)
                else:
                    _write_each(planner, frames or [None], output, choices, standard)


def _require_fitting_flags(flags: argparse.Namespace, output: Output) -> None:
    if flags.merge and output.is_image:
        raise ValueError("--merge cannot write images: each frame has its own")
    if flags.scanner_frame and output.is_image:
        raise ValueError("--scanner-frame cannot write images, which are a camera's")
    if flags.deskew and not flags.dataset:
        raise ValueError("--deskew goes with --dataset")
    if flags.dataset:
        for name in ("misses", "surface_data", "extra_columns"):
            if getattr(flags, name):
                raise ValueError(f"a data set has no room for --{name.replace('_', '-')}")
        require_room(flags.dataset)


def _write_each(
    planner: "Planner",
    frames: Sequence[int | None],
    output: Output,
    choices: Choices,
    standard: int,
) -> None:
    for frame, result, numbers in _results(planner, frames):
        _say_new(planner, frame, filter(None, [advice_for(result)]))
        if output.is_image:
            write_images(output.path_at(frame), result)
        else:
            hits = hits_for(result, output.suffix, choices, planner.frames.wanted.with_surface)
            if numbers is not None:
                hits = planner.frames.roster.renumbered(hits, numbers)
            with output.opened(frame, choices, standard) as writer:
                writer.add(hits)
        if not output.is_standard or shows_progress():
            say(_label(frame) + result.summary())


def _merge(
    planner: "Planner", frames: Sequence[int], output: Output, choices: Choices, standard: int
) -> None:
    with output.opened(None, choices, standard) as writer:
        summary = _scan(
            planner,
            frames,
            lambda hits, sources: writer.add(in_chosen_frame(hits, sources, choices)),
        )
    if not output.is_standard or shows_progress():
        say(summary)


def _write_dataset(planner: "Planner", frames: Sequence[int], dataset: Dataset) -> None:
    writer = planner.dataset_writer(dataset)
    summary = _scan(planner, frames, writer.add)
    written = writer.finish()
    _say_new(planner, None, writer.warnings)
    say(f"{summary}: wrote {written}")


def _scan(planner: "Planner", frames: Sequence[int], write: Callable[[Hits, Sources], None]) -> str:
    """Cast the frames as one scan, write each one's hits, and return a summary."""
    reader = planner.frames
    gathering = Gathering(frames, reader.roster, reader.wanted.with_surface, most_kept=0)
    for _, result, numbers in _results(planner, frames):
        assert numbers is not None
        write(gathering.add(result, numbers), result.sources)
    if not gathering.hit_count:
        _say_new(planner, None, [advice_for(result)])
    rays = counted(gathering.ray_count, "ray")
    return f"{counted(len(frames), 'frame')}, {rays}, {counted(gathering.hit_count, 'hit')}"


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
