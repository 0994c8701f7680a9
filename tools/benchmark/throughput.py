"""Rays a second for every caster, with every ray's answer checked."""

import gc
from collections import defaultdict
from functools import partial

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from raypoly_addon import Hits, read_scene
from raypoly_addon.support.arrays import Array
from raypoly_addon.surveys.along_rays import first_distances

from . import peers
from .report import best_time, goal, one_thread, race, require, require_same, table
from .workloads import MESHES, MILLION, RAYS, alone_in_scene, halved

_ALONE, _TOGETHER = "RayPoly, one thread", "RayPoly, all cores"
# The least geometric mean, and the least for any workload.
_GOALS = {(_ALONE, "embreex"): (1.1, 0.85), (_TOGETHER, "Raycast node"): (1.1, 0.9)}
_FLOAT32_GAP = 1e-4
_SAMPLE = np.flatnonzero(np.arange(MILLION) // 1000 % 25 == 0)  # for slow casters: every 25th row
Figures = dict[str, list[float]]


def run() -> None:
    columns = [f"{mesh}, {rays}" for mesh in MESHES for rays in RAYS]
    for shape, faces_of in (("quads", np.asarray), ("triangles", halved)):
        rates: Figures = defaultdict(list)
        facts: Figures = defaultdict(list)
        for make in MESHES.values():
            vertices, quads = make()
            _measure(alone_in_scene(vertices, faces_of(quads)), rates, facts)
        rows = [[name, *values] for name, values in (rates | facts).items()]
        table(f"Millions of rays a second, at {shape}", ["", *columns], rows)
        rows = []
        for (ours, theirs), (least_mean, least) in _GOALS.items():
            ratios, name = np.divide(rates[ours], rates[theirs]), f"{ours} / {theirs}, {shape}"
            mean = goal(f"{name}, mean", [np.exp(np.log(ratios).mean())], least_mean)
            rows.append(goal(name, ratios, least) + mean[1:])
        table("Ratios", ["", *columns, "goal", "geometric mean", "goal"], rows)


def _measure(obj: bpy.types.Object, rates: Figures, facts: Figures) -> None:
    # Worlds that are alive together share one tree, so NumPy's is gone before the other is built.
    samples = [tuple(part[_SAMPLE] for part in make()) for make in RAYS.values()]
    world = read_scene(engine="numpy")
    slow = [best_time(partial(world.cast, *rays, engine="numpy"), 2) for rays in samples]
    del world
    gc.collect()
    world, embree_scene = read_scene(engine="compiled"), peers.embree_scene(obj)
    tree = BVHTree.FromObject(obj, bpy.context.evaluated_depsgraph_get())
    for make, sample, (numpy_seconds, numpy_hits) in zip(RAYS.values(), samples, slow, strict=True):
        rays, loops = make(), {"scene.ray_cast loop": peers.scene_loop(*sample)}
        loops["BVHTree loop"] = peers.bvhtree_loop(tree, *sample)
        answers = np.empty((4, MILLION))
        looped = race({name: peer.cast for name, peer in loops.items()}, 1)
        fast = {"embreex": peers.embree(embree_scene, *rays)}
        fast["Raycast node"] = peers.raycast_node(obj, *rays)
        cast = partial(world.cast, *rays, engine="compiled")
        ours = {_ALONE: one_thread()(cast), _TOGETHER: cast}
        timed = race({name: peer.cast for name, peer in fast.items()} | ours, 5)

        hits = timed[_ALONE].answer
        require_same(hits, timed[_TOGETHER].answer, "threads make no difference")
        require_same(numpy_hits, world.cast(*sample), "the engines agree")
        answers[:] = first_distances(hits, MILLION)
        for row, (name, peer) in enumerate((loops | fast).items()):
            own = _SAMPLE if name in loops else slice(None)
            answers[row, own] = peer.distances((looped | timed)[name].answer)
        for name, (seconds, _) in looped.items():
            rates[name].append(len(_SAMPLE) / MILLION / seconds)
        rates["RayPoly, NumPy"].append(len(_SAMPLE) / MILLION / numpy_seconds)
        for name, (seconds, _) in timed.items():
            rates[name].append(1 / seconds)
        facts["share of rays that hit"].append(len(hits) / MILLION)
        facts["rays settled by brute force"].append(_settle(obj, rays, hits, answers))
        bpy.data.batch_remove([other for other in bpy.data.objects if other != obj])


def _settle(obj: bpy.types.Object, rays: tuple[Array, Array], hits: Hits, others: Array) -> int:
    """Rays on which any peer differs are settled in float64, against every triangle."""
    ours = first_distances(hits, MILLION)
    agreed = np.isclose(others, ours, rtol=0, atol=_FLOAT32_GAP, equal_nan=True).all(axis=0)
    vertices, corners = peers.triangles_of(obj)
    triangles = vertices.astype(float)[corners]
    for ray in np.flatnonzero(~agreed):
        truth = _brute_force(triangles, rays[0][ray], rays[1][ray])
        is_right = np.isclose(ours[ray], truth, rtol=0, atol=_FLOAT32_GAP, equal_nan=True)
        require(is_right, f"ray {ray}, at {ours[ray]}, is at {truth} as brute force has it")
    return int((~agreed).sum())


def _brute_force(triangles: Array, origin: Array, direction: Array) -> float:
    direction = direction / np.linalg.norm(direction)
    across = np.linalg.svd(direction[None])[2][1:]
    near = (abs(triangles[:, 0] @ across.T - across @ origin) < 0.5).all(axis=1)
    a, b, c = (triangles[near] - origin).swapaxes(0, 1)
    sides = np.array([np.cross(p, q) @ direction for p, q in ((a, b), (b, c), (c, a))])
    inside = (sides >= 0).all(axis=0) | (sides <= 0).all(axis=0)
    normal = np.cross(b - a, c - a)[inside]
    t = np.einsum("ij,ij->i", normal, a[inside]) / (normal @ direction)
    return float(min(t[t > 0], default=np.nan))
