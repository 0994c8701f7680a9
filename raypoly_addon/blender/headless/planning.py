"""A cast from the open file's settings, with the command line's changes to them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import bpy

from ...casting.jobs import Job
from ...casting.results import Options
from ...casting.sources import Rays, Source
from ...files.hit_files import Choices
from ...files.kitti import Dataset, DatasetWriter
from ...files.ray_files import RayFile
from ...support.arrays import Indices
from ...support.limits import HitBudget
from ..properties.common import settings_of
from ..reading.cautions import unlike_render_warning
from ..reading.classes import class_names
from ..reading.file_sources import source_of
from ..reading.sources import camera_source, object_sources
from ..reading.units import metres_in_a_unit
from ..reading.visibility import selected_ids
from ..runtime.animation import Frames, Wanted
from ..runtime.casting import file_choices, make_request, options_of, sources_for
from ..runtime.plans import Request
from .models import Opened
from .names import object_named


class Overrides(NamedTuple):
    """None, False or an empty list leaves the file's own setting."""

    sources: Sequence[str]
    rays: RayFile | None
    method: str | None
    engine: str | None
    all_hits: bool
    bounces: int | None
    max_hits: int | None
    as_rendered: bool | None
    alpha: bool | None


class Planner:
    """Makes each frame's job from the open file. It adds its warnings to `notices`."""

    def __init__(
        self,
        overrides: Overrides,
        opened: Opened,
        with_shading: bool,
        with_surface: bool,
        for_images: bool,
    ) -> None:
        self.overrides = overrides
        self.notices = opened.notices
        self.offset = opened.offset
        self.scene = bpy.context.scene
        self.view_layer = bpy.context.view_layer
        saved = self.scene.raypoly.as_rendered
        self.as_rendered = saved if overrides.as_rendered is None else overrides.as_rendered
        request = Request("FILE", selected_ids(self.view_layer))
        wanted = Wanted(
            as_rendered=self.as_rendered,
            with_shading=with_shading or self._options().alpha,
            with_surface=with_surface,
            lasting_numbers=not for_images,
        )
        self.frames = Frames(request, lambda _: self._sources(), wanted)
        self.for_images = for_images
        self.said: set[str] = set()  # the warnings that have been given

    def own_frames(self) -> range:
        return range(self.scene.frame_start, self.scene.frame_end + 1, self.scene.frame_step)

    def file_choices(self, misses: bool, extra_columns: bool) -> Choices:
        return file_choices(self.scene, misses, extra_columns)

    def dataset_writer(self, dataset: Dataset) -> DatasetWriter:
        metres = metres_in_a_unit(self.scene)
        return DatasetWriter(dataset, self.frames.roster, metres, class_names())

    def job_at(self, frame: int | None) -> tuple[Job, Indices | None]:
        """The job for a frame, and its targets' numbers. Call it in `frames.listening()`.

        None stands for the current frame, whose targets keep their own numbers.
        """
        plan = self.frames.plan_at(self.view_layer, frame, self._options())
        plan.snapshot = plan.snapshot.moved_by(self.offset, plan.options.engine)
        if self.for_images and not self.as_rendered:
            self.notices += filter(None, [unlike_render_warning(self.view_layer)])
        most = self.overrides.max_hits or self.scene.raypoly.max_hits
        budget = HitBudget(
            most, name="--max-hits", bounces_name="--bounces", all_hits_name="--all-hits"
        )
        return plan.job(budget), plan.numbers

    def _options(self) -> Options:
        saved = options_of(self.scene.raypoly)
        given = self.overrides
        # A file of hits needs hits, so a saved occlusion query runs as first hit.
        all_hits = given.all_hits or (saved.query == "ALL" and given.bounces is None)
        return saved._replace(
            query="ALL" if all_hits else "FIRST",
            method=given.method or saved.method,
            engine=given.engine or saved.engine,
            bounces=saved.bounces if given.bounces is None else given.bounces,
            alpha=saved.alpha if given.alpha is None else given.alpha,
            scan_alpha=saved.scan_alpha if given.alpha is None else given.alpha,
        )

    def _sources(self) -> list[Source]:
        scene = self.scene
        if self.overrides.rays:
            return [source_of(self.overrides.rays, scene)]
        if self.overrides.sources:
            return [self._source_named(name) for name in self.overrides.sources]
        source = scene.raypoly.source
        if source == "VIEW":
            if scene.camera is None:
                raise ValueError("the scene has no rays of its own: give --source or --rays")
            self.notices.append(f"there is no view here, so the camera '{scene.camera.name}' casts")
            source = "CAMERA"
        sources = sources_for(self.view_layer, make_request(bpy.context, source), self.as_rendered)
        return [self._in_file_coordinates(each) for each in sources]

    def _source_named(self, name: str) -> Source:
        obj = object_named(self.view_layer, name)
        if obj.type == "CAMERA" and settings_of(obj, "raypoly_rays").pattern == "AUTO":
            return self._in_file_coordinates(camera_source(self.view_layer, obj, self.as_rendered))
        return self._in_file_coordinates(
            object_sources(self.view_layer, [obj], self.as_rendered)[0]
        )

    def _in_file_coordinates(self, source: Source) -> Source:
        offset = self.offset
        if offset is None:
            return source

        def make(index: Indices) -> Rays:
            rays = source.make(index)
            return rays._replace(origins=rays.origins + offset)

        return replace(source, make=make)
