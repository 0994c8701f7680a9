"""What the Probe tool finds under the mouse."""

import bpy
import numpy as np

from ...casting.sources import Rays
from ...casting.world import World
from ...engines.hits import Hits
from ...support.arrays import Array
from ...surveys.along_rays import thickness_at, wall_at
from ...targets.solid import Solid
from ..reading import units
from ..reading.views import view_frustum
from .inspector import current_snapshot
from .state import Probe, state_of

_PICK_PIXELS = 40


def view_stamp(region: bpy.types.Region) -> bytes:
    return np.array(region.data.perspective_matrix).tobytes()


def ray_under(context: bpy.types.Context, mouse: Array) -> Rays:
    region = context.region
    x, y = (mouse / (region.width, region.height))[:, None]
    return view_frustum(region, context.space_data).rays(x, y)


def measure(context: bpy.types.Context, mouse: Array) -> Probe:
    scene = context.scene
    engine = context.scene.raypoly.engine.lower()
    where = context.region.as_pointer(), view_stamp(context.region), mouse
    if (work := state_of(scene).long_cast) and work.stage in ("Reading", "Building"):
        return Probe(*where, None, [f"{work.stage} the scene"])
    try:
        world = current_snapshot(context).world(engine)
    except ValueError as error:
        return Probe(*where, None, [str(error)])
    origin, direction, near, far = ray_under(context, mouse)
    hit = world.cast(origin, direction, max_distance=far, engine=engine, min_distance=near)
    if not len(hit):
        return Probe(*where, None, [])
    target = world.table[hit.target[0]]
    wall, through = (measure(world, hit, engine)[0] for measure in (wall_at, thickness_at))
    name = target.name + (f", instance {target.instance.number}" if target.instance else "")
    if isinstance(target, Solid) and (part := target.leaves[hit.part[0]].name):
        name += f", on {part}"
    lines = [
        f"{name}, face {hit.face[0]}" if hit.face[0] >= 0 else f"{name}, quadric",
        f"Position  {units.position(scene, hit.position[0])}",
        f"Normal  {units.vector(hit.normal[0].round(6))}",
        f"Distance  {units.length(scene, hit.distance[0])}",
        f"Thickness  {'open' if np.isnan(wall) else units.length(scene, wall)}",
    ]
    if not np.isnan(through):
        lines.append(f"Along the line of sight  {units.length(scene, through)}")
    return Probe(*where, hit, [*lines, *_surveyed(scene, world, hit)])


def _surveyed(scene: bpy.types.Scene, world: World, hit: Hits) -> list[str]:
    """The value of the nearest sample."""
    measured = state_of(scene).measured
    if measured is None or measured.out_of_date or measured.survey.world.names != world.names:
        return []
    survey = measured.survey
    if (row := survey.row_at(hit.position[0], hit.target[0], hit.face[0])) is None:
        return []
    value = units.measure(scene, survey.quantity.unit, survey.value[row])
    return [f"Measured {survey.quantity.title}  {value}"]


def hit_nearest_to(context: bpy.types.Context, mouse: Array) -> tuple[int, int]:
    """The ray of the result's hit that is drawn nearest the mouse, and which of its hits it is."""
    result = state_of(context.scene).result
    region = context.region
    if result is None or not len(result.hits):
        raise ValueError("There are no hits to pick: cast first")
    matrix = np.array(region.data.perspective_matrix)
    x, y, _, w = (result.hits.position @ matrix[:, :3].T + matrix[:, 3]).T
    w = np.where(w > 0, w, np.nan)
    gaps = np.hypot(
        (x / w + 1) * region.width / 2 - mouse[0], (y / w + 1) * region.height / 2 - mouse[1]
    )
    row = int(np.nan_to_num(gaps, nan=np.inf).argmin())
    if not gaps[row] <= _PICK_PIXELS * context.preferences.system.ui_scale:
        raise ValueError("There is no hit near the mouse")
    ray = int(result.hits.ray[row])
    return ray, row - int(np.searchsorted(result.hits.ray, ray))
