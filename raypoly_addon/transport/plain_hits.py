"""Having the compiled engine follow paths by itself, for as long as their hits are plain."""

from functools import partial
from types import ModuleType

import numpy as np

from ..csg.intersector import Intersector
from ..engines import paths as records
from ..engines.counting import can_count
from ..engines.paths import NO_MEDIA, Followed, Lookups, Optics, Paths
from ..engines.query import Query
from ..support.arrays import Flags, Floats, Indices, run_starts
from ..targets.glasses import Glass
from .media import known_volume, roles_for_bouncing
from .surface_data import compiled_smooth_normals


class PlainHits:
    """The tables that the compiled engine needs for one trace. Make it with `for_trace`."""

    def __init__(
        self, intersector: Intersector, shortcuts: ModuleType, ignored: Flags, wavelengths: Floats
    ) -> None:
        surfaces = intersector.surfaces
        bvh = intersector.engine.bvh
        is_in_use = ~ignored[: len(surfaces.targets)]
        self.intersector = intersector
        self.shortcuts = shortcuts
        self.wavelengths = wavelengths
        self.roles = roles_for_bouncing(bvh, surfaces, ignored)

        # Each glass in use has a column in the tables of indices.
        self.glasses: list[Glass] = []
        glass_column = np.full(len(is_in_use), -1, np.int64)
        for glass, is_of_it in surfaces.glasses.items():
            if (is_of_it & is_in_use).any():
                glass_column[is_of_it] = len(self.glasses)
                self.glasses.append(glass)

        self.optics = Optics(
            absorbs=surfaces.absorbs,
            refracts=surfaces.refracts,
            is_medium=surfaces.are_media,
            ior=surfaces.index,
            glass=glass_column,
            media=self._media_table() if surfaces.are_media.any() else NO_MEDIA.table,
        )
        smooth_normals = partial(compiled_smooth_normals, shortcuts, surfaces)
        self.lookups = Lookups(
            indices=self._indices_for if self.glasses else None,
            smooth_normals=smooth_normals if surfaces.smooths.any() else None,
        )

    @classmethod
    def for_trace(
        cls, intersector: Intersector, ignored: Flags, wavelengths: Floats
    ) -> "PlainHits | None":
        """None if the engine cannot follow paths here. `wavelengths` has one for each path."""
        engine = intersector.engine
        is_medium = intersector.surfaces.are_media[engine.bvh.instance_map.owner]
        if intersector.shortcuts and can_count(engine.bvh, is_medium & ~ignored):
            return cls(intersector, intersector.shortcuts, ignored, wavelengths)
        return None

    def follow(self, segments: Query, path: Indices, paths: Paths, most_hits: int) -> Followed:
        """Follow these segments, and add their hits to `paths`."""
        arrays = self.intersector.engine.bvh.arrays
        query = segments._replace(roles=self.roles)
        followed: Followed = self.shortcuts.follow(
            arrays, query, path, paths, self.optics, self.lookups, most_hits
        )
        return followed

    def add_needed_volumes(self) -> bool:
        """Find the volumes that rays were stopped for. Returns whether there were any."""
        media = self.optics.media
        lacks_volume = (media[:, records.NEEDS_VOLUME] != 0) & np.isnan(media[:, records.VOLUME])
        for index in np.flatnonzero(lacks_volume).tolist():
            volume = known_volume(self.intersector.engine, self.intersector.surfaces, index)
            media[index, records.VOLUME] = volume
        return bool(lacks_volume.any())

    def _media_table(self) -> Floats:
        surfaces = self.intersector.surfaces
        media = np.zeros((len(surfaces.targets), records.MEDIUM_WIDTH))
        media[:, records.PRIORITY] = surfaces.priority
        media[:, records.USUAL_INDEX] = surfaces.index
        media[:, records.IS_COATED] = ~np.isnan(surfaces.transmittance)
        media[:, records.VOLUME] = np.nan
        for index, volume in list(surfaces.volumes.items()):
            media[index, records.VOLUME] = volume
        return media

    def _indices_for(self, path: Indices) -> tuple[Floats, Indices]:
        """(colours, glasses) indices, and a colour for each path, or one for all."""
        has_one_colour = self.wavelengths.strides == (0,)
        wavelengths = self.wavelengths[path[:1] if has_one_colour else path]
        is_new = run_starts(wavelengths)
        colours = wavelengths[is_new]
        indices = np.column_stack([glass.index(colours) for glass in self.glasses])
        return indices, np.cumsum(is_new, dtype=np.int64) - 1
