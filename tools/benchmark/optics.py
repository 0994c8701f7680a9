"""Quadrics on one thread: a lens beside optiland, and what each special form gains."""

from functools import partial

import numpy as np
from optiland.rays import RealRays
from optiland.samples import CookeTriplet

from raypoly_addon import Quadric, World
from raypoly_addon.bvh.instances import SHAPE_KIND
from raypoly_addon.targets.quadric.presets import preset_shape
from raypoly_addon.targets.shape_kinds import BUILT_IN

from .report import ENGINES, goal, one_thread, race, require, require_same, table
from .workloads import MILLION, random_rays

_RAYS, _MICRONS, _DIAMETER = 100_000, 0.55, 16


@one_thread()
def run() -> None:
    _triplet()
    _forms()


def _triplet() -> None:
    surfaces = CookeTriplet().surfaces
    radii, places = np.ravel(surfaces.radii)[1:], np.ravel(surfaces.positions)[1:]
    indices, targets = np.ravel(surfaces.n(_MICRONS)), []
    for number, (radius, z) in enumerate(zip(radii, places, strict=True)):
        shape = preset_shape("CONIC", curvature_radius=radius, diameter=_DIAMETER)
        matrix, ratio = np.eye(4), indices[number + 1] / indices[number]
        matrix[2, 3], surface = z, "glass" if np.isfinite(radius) else "absorb"
        optical = {"surface": surface, "ior": ratio, "aperture": shape.aperture}
        targets.append(Quadric(shape.q, matrix, shape.bounds, **optical))
    world, rng = World(targets), np.random.default_rng(8)
    x, y = rng.uniform(-3.5, 3.5, (2, _RAYS))
    origins, heading = (
        np.column_stack([x, y, np.full(_RAYS, -5.0)]),
        (0, np.sin(0.05), np.cos(0.05)),
    )

    def theirs() -> RealRays:
        parts = (*origins.T.copy(), *(np.full(_RAYS, value) for value in (*heading, 1, _MICRONS)))
        return surfaces.trace(RealRays(*parts))

    works = {engine: partial(world.trace, origins, heading, engine=engine) for engine in ENGINES}
    timed = race(works | {"optiland": theirs})
    hits, rays = timed["compiled"].answer, timed["optiland"].answer
    require_same(hits, timed["numpy"].answer, "the engines agree")
    image = np.column_stack([rays.x, rays.y, rays.z])
    require(abs(hits.position[hits.last] - image).max() < 1e-9, "optiland has the same image")
    rates = {name: _RAYS / MILLION / seconds for name, (seconds, _) in timed.items()}
    ratio = goal("Cooke triplet", [rates["compiled"] / rates["optiland"]], 0.33)
    header = [*rates, "compiled / optiland", "goal"]
    table("A Cooke triplet, millions of rays a second", header, [[*rates.values(), *ratio[1:]]])


def _forms() -> None:
    rows, rays = [], random_rays(MILLION // 10)
    for preset in ("SPHERE", "CYLINDER", "PLANE", "PARABOLOID"):
        shape = preset_shape(preset)
        special, general = (World([Quadric(shape.q, bounds=shape.bounds)]) for _ in range(2))
        kinds = {formulas.name: kind for kind, formulas in BUILT_IN.items()}
        general.bvh.arrays.instances[:, SHAPE_KIND] = kinds["general"]
        row: list[object] = [
            preset.lower(),
            BUILT_IN[int(special.bvh.arrays.instances[0, SHAPE_KIND])].name,
        ]
        for engine in ENGINES:
            casts = (partial(world.cast, *rays, engine=engine) for world in (special, general))
            fast, slow = race(dict(zip("ab", casts, strict=True)), 5).values()
            require_same(fast.answer, slow.answer, "a special form gives the general one's hits")
            row += [fast.seconds * 1e9 / len(rays[0]), slow.seconds / fast.seconds]
        rows.append(row)
    header = [label for engine in ENGINES for label in (f"{engine}, ns", "gain")]
    table("Special forms, a ray", ["", "form", *header], rows)
