"""Rays a second for every caster, with every ray's answer checked."""

from functools import partial
from typing import Any

import numpy as np

from raypoly_addon import Hits, read_scene
from raypoly_addon.geometry.arithmetic import Array
from raypoly_addon.tracing.thickness import first_distances

from .peers import PEERS, triangles_of
from .report import ENGINES, best_time, goal, table
from .workloads import LARGE, MILLION, RAYS, SMALL, suzanne

_GOALS = (
    ("compiled", "Geometry Nodes", 2),
    ("compiled", "BVHTree loop", 6),
    ("compiled", "embreex", 0.8),
    ("numpy", "scene.ray_cast loop", 2),
    ("numpy", "BVHTree loop", 0.6),
)
_FLOAT32_GAP = 1e-4


def run() -> None:
    rates: dict[str, list[float]] = {name: [] for name in (*PEERS, *ENGINES)}
    columns, facts = [], []
    for size, level in (("small", SMALL), ("large", LARGE)):
        obj = suzanne(level)
        for kind, make in RAYS.items():
            rays, results = make(), {}
            for engine in ENGINES:
                cast = partial(read_scene(engine=engine).cast, *rays, engine=engine)
                seconds, results[engine] = best_time(cast, 5 if engine == "compiled" else 3)
                rates[engine].append(1 / seconds)
            answers = []
            for name, peer in PEERS.items():
                seconds, distances = peer(obj, *rays)
                rates[name].append(1 / seconds)
                answers.append(distances)
            columns.append(f"{size}, {kind}")
            facts.append((len(results["numpy"]) / MILLION, _check(obj, rays, results, answers)))
    rows = [[name, *values] for name, values in rates.items()]
    shares, settled = zip(*facts, strict=True)
    rows += [["share of rays that hit", *shares], ["rays settled by brute force", *settled]]
    table("Millions of rays a second", ["", *columns], rows)
    ratios = [goal(f"{a} / {b}", np.divide(rates[a], rates[b]), least) for a, b, least in _GOALS]
    table("Ratios", ["", *columns, "goal"], ratios)


def _check(
    obj: Any, rays: tuple[Array, Array], results: dict[str, Hits], peers: list[Array]
) -> int:
    """Rays on which any peer differs are settled in float64, against every triangle."""
    first, second = results.values()
    for name in ("ray", "target", "face", "distance"):
        if not np.array_equal(getattr(first, name), getattr(second, name)):
            raise SystemExit(f"The engines disagree in {name}")
    ours = first_distances(first, MILLION)
    agreed = np.isclose(peers, ours, rtol=0, atol=_FLOAT32_GAP, equal_nan=True).all(axis=0)
    vertices, corners = triangles_of(obj)
    triangles = vertices.astype(float)[corners]
    for ray in np.flatnonzero(~agreed):
        truth = _brute_force(triangles, rays[0][ray], rays[1][ray])
        if not np.isclose(ours[ray], truth, rtol=0, atol=_FLOAT32_GAP, equal_nan=True):
            raise SystemExit(f"Ray {ray}: RayPoly has {ours[ray]}, brute force has {truth}")
    return int((~agreed).sum())


def _brute_force(triangles: Array, origin: Array, direction: Array) -> float:
    direction = direction / np.linalg.norm(direction)
    near = np.linalg.norm(np.cross(triangles[:, 0] - origin, direction), axis=1) < 0.5
    a, b, c = (triangles[near] - origin).swapaxes(0, 1)
    sides = np.array([np.cross(p, q) @ direction for p, q in ((a, b), (b, c), (c, a))])
    inside = (sides >= 0).all(axis=0) | (sides <= 0).all(axis=0)
    normal = np.cross(b - a, c - a)[inside]
    t = np.einsum("ij,ij->i", normal, a[inside]) / (normal @ direction)
    return float(min(t[t > 0], default=np.nan))
