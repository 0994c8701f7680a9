"""Lenses and media on one thread, as the importer and the menus make them."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from optiland.rays import RealRays
from optiland.samples import DoubleGauss

from raypoly_addon import Ending, read_scene
from raypoly_addon.blender.runtime import live
from raypoly_addon.blender.writing.settings import store_glass
from raypoly_addon.support.arrays import Floats
from raypoly_addon.targets.glasses import D_LINE, Glass

from .report import (
    COMPARED_WITH_SHARE,
    Row,
    best_time,
    careful_share,
    compared,
    goal,
    one_thread,
    race,
    require,
    require_same,
    table,
    with_share,
)
from .workloads import SAMPLES, clear_scene, random_rays

_RAYS = 200_000


@one_thread()
def run() -> None:
    optic = DoubleGauss()
    _import(optic)
    rows = [_double_gauss(optic)]
    dragging = _dragging_a_lens()
    rows += [_aspheres(optic), _achromat(), _ball("quadric"), _ball("mesh")]
    table("Glass, on one thread", COMPARED_WITH_SHARE, rows)
    table("Live, in the double Gauss", ["", "ms", "goal"], [dragging])
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def _import(optic: DoubleGauss, further_lines: str = "") -> None:
    """Write optiland's lens as a Zemax file, with these lines on each surface, and import it."""
    surfaces = optic.surfaces
    thicknesses = np.diff(np.ravel(surfaces.positions)[1:], append=0).tolist()
    lines = ["MODE SEQ", "UNIT MM", "ENPD 20", "FTYP 0 0 3 3", "YFLN 0 10 14", "PWAV 2"]
    lines += ["WAVM 1 0.4861 1", "WAVM 2 0.5876 1", "WAVM 3 0.6563 1", "SURF 0", "DISZ INFINITY"]
    for number, thickness in enumerate(thicknesses, 1):
        surface = surfaces[number]
        lines += [f"SURF {number}", f"CURV {1 / float(surface.geometry.radius)!r}"]
        lines.append(f"DISZ {max(thickness, 0)!r}")
        if number < len(thicknesses):
            lines.append(further_lines)
        if surface.is_stop:
            lines.append("STOP")
        if name := getattr(surface.material_post, "name", ""):
            lines.append(f"GLAS {name}")

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gauss.zmx")
        path.write_text("\n".join(lines))
        bpy.ops.raypoly.import_zmx(filepath=str(path))


def _through_the_pupil() -> tuple[Floats, tuple[float, float, float]]:
    """Origins in millimetres that fill the pupil in no order, and their one direction."""
    rng = np.random.default_rng(8)
    radii = 9 * np.sqrt(rng.random(_RAYS))
    angles = rng.uniform(0, 2 * np.pi, _RAYS)
    origins = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), np.full(_RAYS, -5)])
    return origins, (0, np.sin(0.01), np.cos(0.01))


def _aspheres(optic: DoubleGauss) -> Row:
    origins, heading = _through_the_pupil()
    worlds = []
    for further_lines in ("TYPE EVENASPH\nPARM 2 2e-7\nPARM 3 -1e-9\nPARM 8 1e-24", ""):
        _import(optic, further_lines)
        worlds.append(read_scene())
    works = [partial(world.trace, origins / 1000, heading, bounces=14) for world in worlds]
    ours, theirs = race(dict(zip("ab", works, strict=True)), 5).values()
    require(np.array_equal(ours.answer.target, theirs.answer.target), "both meet the same lenses")
    require(not np.array_equal(ours.answer.position, theirs.answer.position), "the terms act")
    row = compared("the same with every face aspheric / spherical", ours.seconds, theirs.seconds, 3)
    return with_share(row, careful_share(worlds[0], works[0], _RAYS))


def _double_gauss(optic: DoubleGauss) -> Row:
    """The scene is in metres, and optiland in millimetres."""
    world = read_scene()
    origins, heading = _through_the_pupil()

    def theirs() -> RealRays:
        shared = (np.full(_RAYS, value) for value in (*heading, 1, D_LINE / 1000))
        return optic.surfaces.trace(RealRays(*origins.T.copy(), *shared))

    ours = partial(world.trace, origins / 1000, heading, bounces=14)
    timed = race({"ours": ours, "optiland": theirs}, 5)
    hits = timed["ours"].answer
    rays = timed["optiland"].answer
    require((hits.ending == Ending.ABSORBED).all(), "every ray gets through the double Gauss")
    image = np.column_stack([rays.x, rays.y, rays.z])
    require(abs(1000 * hits.position[hits.last] - image).max() < 1e-4, "optiland has its image")

    name = f"{_RAYS:,} rays through an imported double Gauss / optiland"
    row = compared(name, timed["ours"].seconds, timed["optiland"].seconds, 4)
    return with_share(row, careful_share(world, ours, _RAYS))


def _dragging_a_lens() -> Row:
    settings = bpy.context.scene.raypoly
    lens = bpy.data.objects["Lens 1"]
    settings.live = True

    def step() -> None:
        lens.location.z -= 1e-5
        while live.refresh(bpy.context):
            pass

    step()
    before = settings.hits.position.copy()
    seconds = statistics.median(best_time(step, 1).seconds for _ in range(20))
    require(settings.result.subset is None, "Live casts every ray")
    require(not np.array_equal(settings.hits.position, before), "Live follows the lens")
    name = f"moving a lens in {settings.result.cast_count:,} rays"
    settings.live = False
    return goal(name, [seconds * 1e3], most=30)


def _achromat() -> Row:
    bpy.ops.wm.open_mainfile(filepath=str(SAMPLES / "achromat.blend"))
    bpy.ops.raypoly.cast()
    result = bpy.context.scene.raypoly.result
    numbers = np.arange(result.sources.count)
    rays = result.sources.rays(numbers)
    options = {"wavelength": result.sources.wavelengths(numbers), "engine": "numpy"}

    fast = read_scene()
    careful = read_scene()
    careful.careful.takes_all = True
    works = [partial(world.trace, *rays[:2], **options) for world in (fast, careful)]
    ours, theirs = race(dict(zip("ab", works, strict=True)), 9).values()
    require_same(ours.answer, theirs.answer, "the careful path has the same hits")
    name = f"the achromat's {len(numbers):,} rays in NumPy / by the careful path alone"
    row = compared(name, ours.seconds, theirs.seconds, 1)
    return with_share(row, careful_share(fast, works[0], len(numbers)))


def _ball(kind: str) -> Row:
    clear_scene()
    if kind == "mesh":
        bpy.ops.mesh.primitive_uv_sphere_add(segments=64, ring_count=32)
    else:
        bpy.ops.raypoly.add_quadric(preset="SPHERE", location=(0, 0, 0))
    settings = bpy.context.object.raypoly
    glass = Glass.named("N-BK7")
    settings.surface = "GLASS"
    settings.ior = glass.usual_index
    as_ratio = read_scene()
    settings.use_medium = True
    store_glass(settings, glass)
    as_medium = read_scene()
    require(as_medium.surfaces.are_media[0] > as_ratio.surfaces.are_media[0], "one is a medium")

    rays = random_rays(_RAYS)
    works = [partial(world.trace, *rays) for world in (as_medium, as_ratio)]
    ours, theirs = race(dict(zip("ab", works, strict=True)), 5).values()
    firsts = [hits[hits.bounce < 2] for hits in (ours.answer, theirs.answer)]
    gaps = abs(firsts[0].position - firsts[1].position)
    require(np.median(gaps) < 1e-6, "the medium refracts as the ratio does")
    row = compared(f"a {kind} ball of N-BK7 / with an IOR", ours.seconds, theirs.seconds, 1.5)
    return with_share(row, careful_share(as_medium, works[0], _RAYS))
