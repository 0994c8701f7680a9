"""The four classic containment tests, by the number of vertices."""

from functools import partial

import numpy as np

from raypoly_addon.geometry.containment import CLASSIC_TESTS
from raypoly_addon.geometry.polygons import Polygons

from .report import best_time, table

_POINTS = 200_000


def run() -> None:
    rng = np.random.default_rng(3)
    tilt = np.linalg.qr(rng.normal(size=(3, 3)))[0][:, :2]
    points, polygon = tilt @ rng.uniform(-1, 1, (2, _POINTS)), np.zeros(_POINTS, int)
    rows = []
    for count in (3, 4, 8, 16, 64, 256):
        turn = np.arange(count) * 2 * np.pi / count
        outline = Polygons.single((tilt @ [np.cos(turn), np.sin(turn)]).T)
        tests = (
            partial(test(outline).contains, polygon, points) for test in CLASSIC_TESTS.values()
        )
        times, verdicts = zip(*(best_time(test, 5) for test in tests), strict=True)
        if not (verdicts == verdicts[0]).all():
            raise SystemExit(f"The methods disagree on {count} vertices")
        rows.append([count, *(round(t / _POINTS * 1e9) for t in times), times[1] / times[0]])
    table(
        "Nanoseconds a point, in NumPy", ["vertices", *CLASSIC_TESTS, "Method 2 / Method 1"], rows
    )
