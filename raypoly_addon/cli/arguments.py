"""The commands and their flags."""

import argparse
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import IO, NoReturn

from ..engines.engine import ENGINES
from ..files.results import SUFFIXES
from ..geometry.containment import METHODS
from ..support.limits import MAX_HITS
from ..support.version import VERSION
from .streams import print_out

_LAST_FRAME = 1_048_574  # Blender's own limit
# Flags may be shortened. These stay what they were before longer flags began the same way.
_SHORT_FORMS = {
    "cast": {
        **dict.fromkeys(("--a", "--al"), "--all-hits"),
        **dict.fromkeys(("--n", "--no", "--no-", "--no-a"), "--no-as-rendered"),
        "--e": "--engine",
        "--me": "--method",
        "--s": "--source",
    },
    "measure": {
        "--a": "--as-rendered",
        "--h": "--help",
        "--t": "--thickness",
        "--th": "--thickness",
    },
}

_QUANTITIES = {
    "thickness": "through the solid, along the inward normal",
    "clearance": "outward, to the next surface",
    "sky-view": "the share of the sky that is seen",
    "sun-hours": "hours of direct sun",
    "coverage": "how many viewpoints see it",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)

    def _print_message(self, message: str, file: IO[str] | None = None) -> None:  # type: ignore[override]
        print_out(message)  # argparse would hide a failed write


def make_parser(inside_blender: bool) -> argparse.ArgumentParser:
    """The parser of all the commands. Inside Blender, the scene may be left out."""
    parser = _Parser(prog="raypoly", description="Exact ray casting in Blender scenes.")
    parser.add_argument("--version", action="version", version=f"raypoly {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    cast = commands.add_parser(
        "cast", help="cast in a scene", description="Flags override the file's own settings."
    )
    _add_scene_flags(cast, inside_blender)
    _add_cast_flags(cast)

    measure = commands.add_parser(
        "measure",
        help="measure a surface",
        description="Lengths are in the file's own units. The status is 1 if anything is --below.",
    )
    _add_scene_flags(measure, inside_blender)
    _add_survey_flags(measure)

    scan = commands.add_parser("scanconvert", help="print a polygon as a 20x20 picture")
    scan.add_argument("vertices", nargs="*", help="x y pairs in 0..20; else from standard input")
    scan.add_argument("--method", type=str.lower, choices=METHODS, default="auto")
    return parser


def _add_cast_flags(cast: argparse.ArgumentParser) -> None:
    rays = cast.add_mutually_exclusive_group()
    rays.add_argument(
        "--source",
        action="append",
        metavar="NAME",
        help="an object that casts its pattern, or a camera that casts its grid; may be repeated",
    )
    rays.add_argument(
        "--rays", metavar="FILE", help="CSV (ox,oy,oz,dx,dy,dz) or NPY; - is standard input"
    )
    cast.add_argument("--method", type=str.lower, choices=METHODS, help="the polygon test")
    query = cast.add_mutually_exclusive_group()
    query.add_argument("--all-hits", action="store_true", help="every surface along each ray")
    query.add_argument("--bounces", type=int, metavar="N", help="follow mirrors and glass N times")
    cast.add_argument(
        "--max-hits", type=int, metavar="N", help=f"stop beyond N hits; {MAX_HITS:,} by default"
    )
    cast.add_argument(
        "--alpha",
        action=argparse.BooleanOptionalAction,
        help="let rays through where a material is transparent",
    )
    cast.add_argument("--frames", metavar="1-100", help="a file for each frame, such as 1-10,15")
    cast.add_argument("--merge", action="store_true", help="one file for all the frames")
    cast.add_argument(
        "--surface-data", action="store_true", help="add smooth normals, UVs and materials"
    )
    cast.add_argument(
        "--extra-columns", action="store_true", help="add power, channel and the like"
    )
    cast.add_argument("--misses", action="store_true", help="list the rays that hit nothing too")
    cast.add_argument(
        "--scanner-frame", action="store_true", help="points as their scanner sees them"
    )
    cast.add_argument(
        "--deskew", action="store_true", help="a data set's points as seen from each turn's start"
    )
    outputs = cast.add_mutually_exclusive_group()
    outputs.add_argument(
        "--dataset", type=Path, metavar="FOLDER", help="each whole turn, in SemanticKITTI's layout"
    )
    outputs.add_argument(
        "--out",
        default="-",
        metavar="FILE",
        help=f"{', '.join(SUFFIXES)}, or - (the default) to print CSV",
    )


def _add_scene_flags(command: argparse.ArgumentParser, inside_blender: bool) -> None:
    command.add_argument(
        "scene",
        type=Path,
        nargs="?" if inside_blender else None,
        help="a .blend file, or a model in STL, OBJ, PLY or glTF",
    )
    command.add_argument(
        "--as-rendered",
        action=argparse.BooleanOptionalAction,
        help="use render visibility and render modifier levels",
    )
    command.add_argument(
        "--keep-axes", action="store_true", help="do not turn OBJ and glTF from y up to z up"
    )
    command.add_argument("--engine", type=str.lower, choices=ENGINES, help="compiled needs Numba")


def _add_survey_flags(measure: argparse.ArgumentParser) -> None:
    quantities = measure.add_mutually_exclusive_group(required=True)
    for name, meaning in _QUANTITIES.items():
        quantities.add_argument(
            f"--{name}", dest="quantity", action="store_const", const=name, help=meaning
        )
    add = measure.add_argument
    add("--object", action="append", metavar="NAME", help="may be repeated; all by default")
    add("--spacing", type=float, metavar="LENGTH", help="between samples")
    add("--below", type=float, metavar="VALUE", help="fail on a wall, neck or value under this")
    add("--min-area", type=float, metavar="AREA", help="leave out thin regions smaller than this")
    add("--out", type=Path, metavar="FILE", help=".csv, or .ply for a coloured mesh")
    add("--cone", type=float, metavar="DEGREES", help="thickness as the median over a cone")
    add("--rays", type=int, metavar="N", help="from each sample")
    add("--latitude", type=float, metavar="DEGREES", help="north of the equator")
    add("--longitude", type=float, metavar="DEGREES", help="east of Greenwich")
    add("--north", type=float, metavar="DEGREES", help="from +y, counterclockwise")
    add("--days", metavar="FIRST..LAST", help="such as 2026-06-21, or 03-21..09-21")
    add("--hours", metavar="FROM..TO", help="count the sun only then, such as 9..15 or 9:30..16")
    add(
        "--utc-offset", type=float, metavar="HOURS", help="of the clock; by the longitude if absent"
    )
    switch = partial(add, action="store_true", default=None)
    switch("--per-day", help="the mean sun hours of the days, in place of their sum")
    switch("--above-horizon", help="count only rays that rise as sky")
    switch("--through-glass", help="let sun and sky through whatever is glass")
    switch("--alpha", help="let sun and sky through where a material is transparent")
    add("--viewpoint", action="append", metavar="NAME", help="may be repeated; cameras by default")


def parse(arguments: Sequence[str], inside_blender: bool) -> argparse.Namespace:
    """The command and its flags. A mistake in them raises ValueError."""
    words = list(arguments)
    if words and words[0] in _SHORT_FORMS:
        words = [_in_full(word, _SHORT_FORMS[words[0]]) for word in words]
    if "scanconvert" in words[:1]:
        # A leading space keeps argparse from taking a vertex such as -1,5 for a flag.
        words = [f" {word}" if re.fullmatch(r"-[\d.].*,.*", word) else word for word in words]
    return make_parser(inside_blender).parse_args(words)


def _in_full(word: str, short_forms: dict[str, str]) -> str:
    flag, sign, value = word.partition("=")
    return short_forms.get(flag, flag) + sign + value


def parse_vertices(text: str) -> list[list[float]]:
    """The x y pairs in a text, whatever spaces, commas, semicolons and brackets part them."""
    numbers = []
    for word in re.findall(r"[^\s,;()\[\]\ufeff]+", text.replace("−", "-")):
        try:
            numbers.append(float(word))
        except ValueError:
            raise ValueError(f"vertex {len(numbers) // 2}: {word[:40]!r} is not a number") from None
    if len(numbers) % 2 or len(numbers) < 6:
        raise ValueError(f"a polygon needs three or more x y pairs, not {len(numbers)} numbers")
    return [numbers[i : i + 2] for i in range(0, len(numbers), 2)]


def parse_frames(text: str) -> list[int]:
    """The frames that a text such as "1-10,15" lists, in its order."""
    frames: list[int] = []
    for part in text.split(","):
        refusal = f"--frames takes frames and rising ranges, such as 1-10,15, not {part!r}"
        match = re.fullmatch(r"\s*(?P<first>-?\d+)(?:\s*(?:-|\.\.)\s*(?P<last>-?\d+))?\s*", part)
        if not match:
            raise ValueError(refusal)
        first = int(match["first"])
        last = int(match["last"] or first)
        if first > last:
            raise ValueError(refusal)
        if max(-first, last) > _LAST_FRAME:
            raise ValueError(f"Blender's frames end at {_LAST_FRAME}, and --frames has {part!r}")
        frames += range(first, last + 1)
    return frames
