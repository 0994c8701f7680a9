"""A scanner flown through a room and streamed to disk: beside the casts alone, and with traffic."""

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import bpy

from raypoly_addon.blender.runtime.casting import make_request
from raypoly_addon.blender.runtime.long_scans import LongScan
from raypoly_addon.files.kitti import Dataset

from .report import COMPARED, Row, best_time, compared, goal, peak_megabytes, require, table

_ENGINES = ("NUMPY", "NumPy", 12), ("AUTO", "compiled", 96)  # each with a number of frames
_ROUNDS = 3


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cloud = Path(folder, "cloud.las")
        rows = [pair for preset in ("OS1-64", "VLP-16") for pair in _rows(preset, cloud)]
        table("A frame after the first, against its cast", COMPARED, [row for row, _ in rows])
        table("A frame with 50 moving objects, against a still one", COMPARED, [r for _, r in rows])

        growths = []
        _make_room("VLP-16", has_traffic=False)
        for name, output in (("LAS", cloud), ("Data set", Dataset(Path(folder, "set")))):
            peaks = [peak_megabytes(partial(_scan, output, frames))[0] for frames in (50, 500)]
            _, *growth = goal(f"scan memory, {name}", [peaks[1] / peaks[0]], most=1.05)
            growths.append([name, *peaks, *growth])
    table("A scan's memory, MB", ["", "50 frames", "500", "ratio", "goal"], growths)


def _rows(preset: str, cloud: Path) -> Iterator[tuple[Row, Row]]:
    """For each engine, a row of each table."""
    for engine, engine_name, frames in _ENGINES:
        still = []
        moving = []
        for _ in range(_ROUNDS):
            for has_traffic, times in ((False, still), (True, moving)):
                _make_room(preset, has_traffic)
                bpy.context.scene.raypoly.engine = engine
                times.append(_scan(cloud, frames))
        name = f"{preset}, {engine_name}"
        yield (
            compared(name, *min(still), most=1.5),
            compared(f"{name}, moving", min(moving)[0], min(still)[0], most=3),
        )


def _make_room(preset: str, has_traffic: bool) -> None:
    """50 spheres in a room. As traffic, each is keyed to slide and to turn."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.mesh.primitive_cube_add(size=40)
    for n in range(50):
        bpy.ops.mesh.primitive_uv_sphere_add(location=(n % 10 * 3 - 14, n // 10 * 6 - 15, 0))
        ball = bpy.context.object
        for frame in (-100, 600) if has_traffic else ():
            ball.keyframe_insert("location", frame=frame)
            ball.keyframe_insert("rotation_euler", frame=frame)
            ball.location.x += n % 3
            ball.location.y += 4
            ball.rotation_euler.z += 20
    bpy.ops.raypoly.add_source(pattern="SCANNER", preset=preset)
    bpy.context.object.driver_add("location", 0).driver.expression = "frame / 50"


def _scan(output: Path | Dataset, frames: int) -> tuple[float, float]:
    """The seconds of a frame, and of its cast alone."""
    layer = bpy.context.view_layer
    work = LongScan(layer, make_request(bpy.context, "SOURCES"), range(frames + 1), output, False)
    while not work.gathering.ray_count:
        work.advance(layer, 0)
    first_cast = work.gathering.seconds
    seconds = best_time(partial(work.advance, layer, math.inf), 1)[0]
    require(work.gathering.hit_count == work.gathering.ray_count, "every ray hits")
    return seconds / frames, (work.gathering.seconds - first_cast) / frames
