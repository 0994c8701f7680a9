"""`raypoly ...` and `blender -b FILE --command raypoly ...`."""

import argparse
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NoReturn

from .files.atomic import require_writable
from .files.hit_files import write_csv
from .files.results import SUFFIXES, write_result
from .geometry.checks import require_count
from .geometry.containment import METHODS
from .geometry.scan_conversion import scan_convert
from .limits import MAX_BOUNCES
from .tracing.engines import ENGINES
from .tracing.jobs import Job, Result

_LAST_FRAME = 1_048_574  # Blender's own limit


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def _parser(inside_blender: bool) -> argparse.ArgumentParser:
    parser = _Parser(prog="raypoly", description="Exact ray casting in Blender scenes.")
    commands = parser.add_subparsers(dest="command", required=True)
    cast = commands.add_parser(
        "cast", help="cast in a .blend file", description="Flags override the file's own settings."
    )
    cast.add_argument("blend", type=Path, nargs="?" if inside_blender else None, help="the scene")
    rays = cast.add_mutually_exclusive_group()
    rays.add_argument(
        "--source",
        action="append",
        metavar="NAME",
        help="an object that casts its pattern, or a camera that casts its grid; may be repeated",
    )
    rays.add_argument("--rays", type=Path, metavar="FILE", help="CSV (ox,oy,oz,dx,dy,dz) or NPY")
    cast.add_argument("--method", type=str.lower, choices=METHODS, help="the polygon test")
    query = cast.add_mutually_exclusive_group()
    query.add_argument("--all-hits", action="store_true", help="every surface along each ray")
    query.add_argument("--bounces", type=int, metavar="N", help="follow mirrors and glass N times")
    cast.add_argument("--engine", type=str.lower, choices=ENGINES, help="compiled needs Numba")
    cast.add_argument("--frames", metavar="1-100", help="a file for each frame, such as 1-10,15")
    cast.add_argument("--misses", action="store_true", help="list the rays that hit nothing too")
    cast.add_argument(
        "--out",
        default="-",
        metavar="FILE",
        help=f"{', '.join(SUFFIXES)}, or - (the default) to print CSV",
    )
    scan = commands.add_parser("scanconvert", help="print a polygon as a 20x20 picture")
    scan.add_argument("vertices", nargs="*", help="x y pairs in 0..20; else from standard input")
    scan.add_argument("--method", type=str.lower, choices=METHODS, default="auto")
    return parser


def main(arguments: Sequence[str] | None = None, inside_blender: bool = False) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        # A leading space keeps argparse from taking a vertex such as -1,5 for a flag.
        words = [f" {word}" if re.fullmatch(r"-[\d.].*,.*", word) else word for word in arguments]
        options = _parser(inside_blender).parse_args(
            words if "scanconvert" in words[:1] else arguments
        )
        if options.command == "scanconvert":
            print(
                scan_convert(
                    _vertices(" ".join(options.vertices) or sys.stdin.read()), options.method
                )
            )
        else:
            _cast(options)
    except SystemExit as stop:
        return int(stop.code or 0)
    except (ValueError, MemoryError) as error:
        _say(f"error: {' '.join(str(error).splitlines()) or 'out of memory'}")
        return 2
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except BrokenPipeError:
        return 141
    return 0


def _say(message: str) -> None:
    print(f"raypoly: {message}", file=sys.stderr, flush=True)


def _vertices(text: str) -> list[list[float]]:
    numbers = []
    for word in re.findall(r"[^\s,;()\[\]\ufeff]+", text.replace("−", "-")):
        try:
            numbers.append(float(word))
        except ValueError:
            raise ValueError(f"vertex {len(numbers) // 2}: {word[:40]!r} is not a number") from None
    if len(numbers) % 2 or len(numbers) < 6:
        raise ValueError(f"a polygon needs three or more x y pairs, not {len(numbers)} numbers")
    return [numbers[i : i + 2] for i in range(0, len(numbers), 2)]


def _frames(text: str) -> list[int]:
    frames: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(-?\d+)(?:\s*(?:-|\.\.)\s*(-?\d+))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not -_LAST_FRAME <= first <= last <= _LAST_FRAME:
            raise ValueError(
                f"--frames takes frames and rising ranges, such as 1-10,15, not {part!r}"
            )
        frames += range(first, last + 1)
    return frames


def _numbered(path: Path, frame: int) -> Path:
    """hits.csv becomes hits_0001.csv, unless #### says where the number goes."""
    stem = path.stem if "#" in path.stem else f"{path.stem}_####"
    return path.with_name(re.sub("#+", lambda run: f"{frame:0{len(run[0])}d}", stem) + path.suffix)


def _check_output(options: argparse.Namespace, frame_count: int) -> None:
    if options.out == "-":
        if frame_count > 1:
            raise ValueError("--frames writes a file for each frame, so it needs --out FILE")
        return
    out = Path(options.out)
    if out.suffix.lower() not in SUFFIXES:
        raise ValueError(f"--out must end in {', '.join(SUFFIXES)}, not {options.out!r}")
    require_writable(out)
    for given in (options.rays, options.blend):
        if given and out.resolve() == given.resolve():
            raise ValueError(f"--out would overwrite the input {given}")


@contextmanager
def _clean_output(restore: bool) -> Iterator[BinaryIO]:
    """Standard output for the CSV alone: what Blender prints there is dropped.

    Blender also prints as the process ends, so after CSV it must not be restored.
    """
    sys.stdout.flush()
    with open(os.dup(1), "wb") as output, open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield output
        finally:
            if restore:
                sys.stdout.flush()
                os.dup2(output.fileno(), 1)


def _cast(options: argparse.Namespace) -> None:
    frames: Sequence[int | None] = [None] if options.frames is None else _frames(options.frames)
    _check_output(options, len(frames))
    if options.bounces is not None:
        require_count("--bounces", options.bounces, 0, MAX_BOUNCES)
    with _clean_output(restore=options.out != "-") as output:
        try:
            from .blender import headless
        except ImportError as error:
            raise ValueError(f"Blender's bpy module did not load: {error}") from None

        with headless.opened(options.blend) as notices:
            for frame in frames:
                job = headless.job_for(options, frame, notices)
                result = _run(job, "" if frame is None else f"frame {frame}: ")
                while notices:
                    _say(f"warning: {notices.pop(0)}")
                if options.out == "-":
                    write_csv(output, result.hits, options.misses, mark_encoding=False)
                else:
                    out = Path(options.out)
                    write_result(
                        out if frame is None else _numbered(out, frame), result, options.misses
                    )
                if options.out != "-" or sys.stderr.isatty():
                    _say(("" if frame is None else f"frame {frame}: ") + result.summary())


def _run(job: Job, label: str) -> Result:
    if sys.stderr.isatty():
        while True:
            bar = "#" * int(30 * job.progress)
            print(f"\r{label}[{bar:<30}] {job.progress:.0%}", end="", file=sys.stderr, flush=True)
            if job.advance(0.2):
                break
        print("\r\x1b[K", end="", file=sys.stderr)
    result = job.finish()
    if job.options.engine == "compiled" and result.hits.engine_note:
        _say(f"warning: NumPy ran instead: {result.hits.engine_note}")
    return result
