"""`raypoly cast`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from ..files.ray_files import RayFile, read_ray_file, read_ray_stream
from ..geometry.checks import require_count
from ..limits import MAX_BOUNCES
from ..tracing.advice import advice_for
from ..tracing.jobs import Job, Result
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


def cast(flags: argparse.Namespace) -> None:
    frames: Sequence[int | None] = [None] if flags.frames is None else parse_frames(flags.frames)
    inputs = [Path(name) for name in (flags.scene, flags.rays) if name not in (None, "-")]
    output = Output(flags.out, frames, inputs)
    if flags.bounces is not None:
        require_count("--bounces", flags.bounces, 0, MAX_BOUNCES)
    if flags.max_hits is not None:
        require_count("--max-hits", flags.max_hits, 1, sys.maxsize)
    rays, said = _read_rays(flags.rays), set()
    with clean_output(restore=not output.is_standard) as standard:
        with needing_blender():
            from ..blender.headless.opening import opened
            from ..blender.headless.planning import Overrides, Planner

        given = {name: getattr(flags, name) for name in Overrides._fields[2:]}
        with opened(flags.scene, flags.keep_axes) as notices:
            planner = Planner(Overrides(flags.source or (), rays, **given), notices)
            for frame in frames:
                label = "" if frame is None else f"frame {frame}: "
                result = _run(planner.job_at(frame, output.is_image), label)
                for warning in (*notices, *_warnings(result)):
                    if warning not in said:
                        said.add(warning)
                        say(f"warning: {label}{warning}")
                notices.clear()
                output.write(result, frame, flags.misses, standard)
                if not output.is_standard or shows_progress():
                    say(label + result.summary())


def _read_rays(name: str | None) -> RayFile | None:
    if name == "-":
        return read_ray_stream(standard_input(), "standard input")
    return None if name is None else read_ray_file(Path(name))


def _warnings(result: Result) -> list[str]:
    fell_back = result.options.engine == "compiled" and result.hits.engine_note
    advice = [*filter(None, [advice_for(result)])]
    return result.world.warnings + advice + [f"NumPy ran instead: {fell_back}"] * bool(fell_back)


def _run(job: Job, label: str) -> Result:
    with progress_bar(label) as show:
        show(0)
        while shows_progress() and not job.advance(0.2):
            show(job.progress)
    return job.finish()
