"""Every sample file, cast as its Cast button does."""

import bpy

from .report import Row, best_time, require_same, table
from .workloads import SAMPLES


def run() -> None:
    rows: list[Row] = []
    for path in sorted(SAMPLES.glob("*.blend")):
        bpy.ops.wm.open_mainfile(filepath=str(path))
        settings = bpy.context.scene.raypoly
        times = []
        results = []
        for engine in ("NUMPY", "AUTO"):
            settings.engine = engine
            times.append(1e3 * best_time(bpy.ops.raypoly.cast).seconds)
            results.append(settings.result)
        in_numpy, compiled = results
        require_same(compiled.hits, in_numpy.hits, f"the engines agree on {path.name}")

        # The world is kept from one cast to the next, and so is its count.
        before = compiled.world.careful.rays
        bpy.ops.raypoly.cast()
        careful = settings.result.world.careful
        judged = careful.rays - before if careful is compiled.world.careful else careful.rays
        share = 100 * judged / compiled.cast_count
        rows.append([path.stem, f"{compiled.cast_count:,}", *times[::-1], share])
    table("The sample files", ["", "rays", "compiled, ms", "NumPy, ms", "careful, %"], rows)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
