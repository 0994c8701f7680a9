"""What each thing that the compiled engine can do costs on one thread, and a call with one ray."""

from functools import partial

import numpy as np

from raypoly_addon import Mesh, World, read_scene
from raypoly_addon.surveys.along_rays import first_distances

from .peers import scene_loop
from .report import COMPARED, compared, one_thread, race, require, table
from .workloads import MILLION, RAYS, SMALL, head, random_rays, scattered, suzanne


@one_thread()
def run() -> None:
    (vertices, quads), columns = head(SMALL), []
    mesh, turn = Mesh(vertices, quads), scattered(1, 1)[0]
    turn[:3, 3] = 0
    plain, specks = World([mesh]), [mesh.placed(matrix) for matrix in scattered(3, 1e-3)]
    worlds = {
        "float64 vertices": World([Mesh(vertices.astype(float), quads)]),
        "under a matrix": World([Mesh(vertices @ turn[:3, :3], quads, turn)]),
        "under the top BVH": World([mesh, *specks]),
    }
    mirror = World([Mesh(vertices, quads, surface="mirror")])
    for make in RAYS.values():
        rays, order = make(), np.random.default_rng(9).permutation(MILLION)
        works = {
            "first hit": partial(plain.cast, *rays),
            "rays shuffled, so not in bundles": partial(
                plain.cast, *(part[order] for part in rays)
            ),
            **{name: partial(world.cast, *rays) for name, world in worlds.items()},
            "a distance limit for each ray": partial(
                plain.cast, *rays, max_distance=np.full(MILLION, 9.0)
            ),
            "occluded": partial(plain.occluded, *rays),
            "all hits": partial(plain.cast, *rays, all_hits=True),
            "up to 8 bounces": partial(mirror.trace, *rays),
        }
        timed = race({name: partial(_rays_that_hit, work) for name, work in works.items()}, 2)
        counts = [count for _, count in timed.values()]
        require(max(counts) - min(counts) < 50, "the same rays hit, whatever is asked")
        columns.append([seconds * 1e3 for seconds, _ in timed.values()])
    table("Nanoseconds a ray at the small mesh", ["", *RAYS], zip(works, *columns, strict=True))
    _one_ray()


def _rays_that_hit(cast: partial) -> int:
    found = cast()
    return int(np.count_nonzero(found if isinstance(found, np.ndarray) else ~found.missed))


def _one_ray() -> None:
    suzanne(SMALL)
    rays, cast = random_rays(1000), read_scene().cast
    theirs, pairs = scene_loop(*rays), list(zip(*(part.tolist() for part in rays), strict=True))
    ours, loop = race({"a": lambda: [cast(o, d) for o, d in pairs], "b": theirs.cast}, 9).values()
    found = np.concatenate([first_distances(hits, 1) for hits in ours.answer])
    require(
        np.allclose(found, theirs.distances(loop.answer), atol=1e-4, equal_nan=True), "both hit"
    )
    row = compared("1,000 calls with one ray / scene.ray_cast", ours.seconds, loop.seconds, 10)
    table("One ray a call", COMPARED, [row])
