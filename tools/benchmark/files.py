"""Reading a CSV of rays, casting them, and writing a CSV of hits."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from raypoly_addon import read_scene
from raypoly_addon.files.hit_files import write_hits
from raypoly_addon.files.ray_files import read_rays

from .report import COMPARED, best_time, compared, peak_megabytes, race, require, table
from .workloads import MILLION, SMALL, random_rays, suzanne


def run() -> None:
    suzanne(SMALL)
    world = read_scene()
    with tempfile.TemporaryDirectory() as folder:
        rays, hits = Path(folder, "rays.csv"), Path(folder, "hits.csv")

        def convert() -> None:
            write_hits(hits, world.cast(*read_rays(rays)))

        np.savetxt(rays, np.hstack(random_rays(MILLION // 10)), "%.9g", ",")
        rows = [[f"{MILLION // 10:,}", best_time(convert, 1)[0], peak_megabytes(convert)[0]]]
        np.savetxt(rays, np.hstack(random_rays()), "%.9g", ",")
        theirs = partial(np.loadtxt, rays, delimiter=",")
        ours, plain = race({"ours": partial(read_rays, rays), "NumPy": theirs}).values()
    require(np.array_equal(np.hstack(ours.answer), plain.answer), "loadtxt reads the same")
    row = compared("read a million rows / numpy.loadtxt", ours.seconds, plain.seconds, 1.3)
    table("Reading a CSV", COMPARED, [row])
    table("CSV in, cast, CSV out", ["rows", "seconds", "peak MB"], rows)
