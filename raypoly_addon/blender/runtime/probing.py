"""What the Probe tool finds under the mouse."""

import bpy
import numpy as np

from ...casting.sources import Rays
from ...casting.world import World
from ...engines.hits import Hits
from ...support.arrays import Floats
from ...support.wording import vector
from ...surveys.along_rays import thickness_along_normal, thickness_at
from ...targets.solid import Solid
from ..reading import units
from ..reading.views import view_frustum
from .inspector import current_snapshot
from .state import Probe, state_of

_PICK_PIXELS = 40


def view_stamp(region: bpy.types.Region) -> bytes:
    """Bytes that change whenever the region's view moves."""
    return np.array(region.data.perspective_matrix).tobytes()


def ray_under(context: bpy.types.Context, mouse: Floats) -> Rays:
    """The one ray through the mouse, whose (2,) position is in the region's pixels."""
    region = context.region
    x, y = (mouse / (region.width, region.height))[:, None]
    return view_frustum(region, context.space_data).rays(x, y)


def measure(context: bpy.types.Context, mouse: Floats) -> Probe:
    """The first hit under the mouse, if there is one, and the lines of its label."""
    scene = context.scene
    engine = scene.raypoly.engine.lower()
    region = context.region
    nothing = Probe(
        region=region.as_pointer(), view=view_stamp(region), mouse=mouse, hit=None, lines=[]
    )

    work = state_of(scene).long_cast
    if work and work.stage in ("Reading", "Building"):
        return nothing._replace(lines=[f"{work.stage} the scene"])
    try:
        world = current_snapshot(context).world(engine)
    except ValueError as error:
        return nothing._replace(lines=[str(error)])

    origin, direction, near, far = ray_under(context, mouse)
    hit = world.cast(origin, direction, max_distance=far, engine=engine, min_distance=near)
    if not len(hit):
        return nothing
    lines = _described(scene, world, hit, engine) + _surveyed(scene, world, hit)
    return nothing._replace(hit=hit, lines=lines)


def _described(scene: bpy.types.Scene, world: World, hit: Hits, engine: str) -> list[str]:
    """The label's lines for one hit: what was hit, where, and how thick it is there."""
    target = world.table[hit.target[0]]
    name = target.name
    if target.instance:
        name += f", instance {target.instance.number}"
    if isinstance(target, Solid):
        part_name = target.leaves[hit.part[0]].name
        if part_name:
            name += f", on {part_name}"

    wall = thickness_along_normal(world, hit, engine)[0]
    through = thickness_at(world, hit, engine)[0]
    lines = [
        f"{name}, face {hit.face[0]}" if hit.face[0] >= 0 else f"{name}, quadric",
        f"Position  {units.position(scene, hit.position[0])}",
        f"Normal  {vector(hit.normal[0].round(6))}",
        f"Distance  {units.length(scene, hit.distance[0])}",
        f"Thickness  {'open' if np.isnan(wall) else units.length(scene, wall)}",
    ]
    if not np.isnan(through):
        lines.append(f"Along the line of sight  {units.length(scene, through)}")
    return lines


def _surveyed(scene: bpy.types.Scene, world: World, hit: Hits) -> list[str]:
    """The label's line for the survey's nearest sample, or no line if there is none."""
    measured = state_of(scene).measured
    if measured is None or measured.out_of_date or measured.survey.world.names != world.names:
        return []
    survey = measured.survey
    row = survey.row_at(hit.position[0], hit.target[0], hit.face[0])
    if row is None:
        return []
    value = units.measure(scene, survey.quantity.unit, survey.value[row])
    return [f"Measured {survey.quantity.title}  {value}"]


def hit_nearest_to(context: bpy.types.Context, mouse: Floats) -> tuple[int, int]:
    """The ray of the result's hit that is drawn nearest the mouse, and which of its hits it is."""
    result = state_of(context.scene).result
    region = context.region
    if result is None or not len(result.hits):
        raise ValueError("There are no hits to pick: cast first")

    # Project the hits to pixels. Those behind the eye become NaN.
    matrix = np.array(region.data.perspective_matrix)
    x, y, _, w = (result.hits.position @ matrix[:, :3].T + matrix[:, 3]).T
    w = np.where(w > 0, w, np.nan)
    pixel_x = (x / w + 1) * region.width / 2
    pixel_y = (y / w + 1) * region.height / 2

    gaps = np.hypot(pixel_x - mouse[0], pixel_y - mouse[1])
    row = int(np.nan_to_num(gaps, nan=np.inf).argmin())
    if not gaps[row] <= _PICK_PIXELS * context.preferences.system.ui_scale:
        raise ValueError("There is no hit near the mouse")
    ray = int(result.hits.ray[row])
    first_row = int(np.searchsorted(result.hits.ray, ray))
    return ray, row - first_row
