"""Going to a frame. A simulation that is not baked must be played there from its start."""

from collections.abc import Iterator

import bpy


class Playhead:
    def __init__(self, scene: bpy.types.Scene) -> None:
        self.start = min(_simulation_starts(scene), default=None)  # None if nothing needs playing
        if self.start is not None:
            _drop_unbaked_caches()
        self.frame: int | None = None  # the frame that was last played to

    def go_to(self, scene: bpy.types.Scene, frame: int | None) -> None:
        """Put the scene on a frame. None stands for the frame that the file was saved on."""
        if self.start is None:
            if frame is not None:
                scene.frame_set(frame)
            return
        wanted = scene.frame_current if frame is None else frame
        subframe = scene.frame_subframe if frame is None else 0

        # Play on from the last frame if that is on the way, or else from the start.
        if self.frame is None or not self.start <= self.frame <= wanted:
            self.frame = self.start - 1

        # A moment between two frames needs both of them played first.
        last_played = wanted + 1 if subframe else wanted - 1
        for step in range(self.frame + 1, last_played + 1):
            scene.frame_set(step)
        scene.frame_set(wanted, subframe=subframe)
        self.frame = wanted


def _simulation_starts(scene: bpy.types.Scene) -> Iterator[int]:
    """The first frame of each simulation that may have to be played."""
    caches = [s.rigidbody_world.point_cache for s in bpy.data.scenes if s.rigidbody_world]
    for obj in bpy.data.objects:
        for modifier in obj.modifiers:
            caches += _point_caches(modifier)
            if modifier.type == "FLUID" and modifier.fluid_type == "DOMAIN":
                if modifier.domain_settings.cache_type == "REPLAY":
                    yield modifier.domain_settings.cache_frame_start
            elif modifier.type == "NODES":
                for zone in filter(_is_simulation_zone, modifier.bakes):
                    own_range = zone.use_custom_simulation_frame_range
                    yield zone.frame_start if own_range else _zone_start(scene)
    yield from (cache.frame_start for cache in caches if not cache.is_baked)


def _drop_unbaked_caches() -> None:
    """A jump in the timeline leaves a wrong frame in them, and the file keeps it."""
    for scene in bpy.data.scenes:
        if (world := scene.rigidbody_world) and not world.point_cache.is_baked:
            world.time_scale = world.time_scale  # any assignment resets its cache
    for obj in bpy.data.objects:
        caches = (cache for modifier in obj.modifiers for cache in _point_caches(modifier))
        if any(not (cache.is_baked or cache.use_external) for cache in caches):
            obj.update_tag()
    bpy.context.view_layer.update()


def _is_simulation_zone(bake: bpy.types.NodesModifierBake) -> bool:
    return bake.node is None or bake.node.bl_idname == "GeometryNodeSimulationOutput"


def _zone_start(scene: bpy.types.Scene) -> int:
    """The first frame of a simulation zone that has no range of its own."""
    if scene.use_custom_simulation_range:
        return int(scene.simulation_frame_start)
    if scene.use_preview_range:
        return int(min(scene.frame_start, scene.frame_preview_start))
    return int(scene.frame_start)


def _point_caches(modifier: bpy.types.Modifier) -> list[bpy.types.PointCache]:
    if modifier.type in ("CLOTH", "SOFT_BODY"):
        return [modifier.point_cache]
    if modifier.type == "PARTICLE_SYSTEM":
        system = modifier.particle_system
        moves = system.settings.type != "HAIR" or system.use_hair_dynamics
        return [system.point_cache] if moves else []
    if modifier.type == "DYNAMIC_PAINT" and modifier.canvas_settings:
        return [surface.point_cache for surface in modifier.canvas_settings.canvas_surfaces]
    return []
