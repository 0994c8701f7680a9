"""Reading a CSV of rays, casting them, and writing a CSV of hits."""

import tempfile
from pathlib import Path

import numpy as np

from raypoly_addon import read_scene
from raypoly_addon.files.hit_files import write_hits
from raypoly_addon.files.ray_files import read_rays

from .report import best_time, peak_megabytes, table
from .workloads import MILLION, SMALL, random_rays, suzanne


def run() -> None:
    suzanne(SMALL)
    world, rows = read_scene(), []
    with tempfile.TemporaryDirectory() as folder:
        rays, hits = Path(folder, "rays.csv"), Path(folder, "hits.csv")

        def convert() -> None:
            write_hits(hits, world.cast(*read_rays(rays)))

        for count in (MILLION // 10, MILLION):
            np.savetxt(rays, np.hstack(random_rays(count)), "%.9g", ",")
            rows.append([f"{count:,}", best_time(convert, 1)[0], peak_megabytes(convert)[0]])
    table("CSV in, cast, CSV out", ["rows", "seconds", "peak MB"], rows)
