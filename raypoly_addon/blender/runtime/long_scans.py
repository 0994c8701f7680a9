"""Cast Animation, in short steps between Blender's events."""

import time
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import bpy

from ...casting.jobs import Result
from ...files.hit_files import writing
from ...lidar.gathering import PREVIEW_HITS, Gathering
from ...support.limits import MAX_RAYS, if_out_of_memory
from .animation import Frames, Wanted
from .casting import budget_of, file_choices, options_of, sources_for
from .plans import Plan, Request
from .stepping import run_until

_KEEP_LESS = "cast to a file, or cast fewer frames or rays"


class LongScan:
    """A cast over frames. With a path, hits go to that file, and only a preview is kept."""

    def __init__(
        self,
        view_layer: bpy.types.ViewLayer,
        request: Request,
        frames: Sequence[int],
        path: Path | None,
        with_surface: bool,
    ) -> None:
        scene = view_layer.id_data
        self.path = path
        self.request = request
        self.stage = "Casting frames"
        self.progress = 0.0
        as_rendered = scene.raypoly.as_rendered
        read_sources = partial(sources_for, request=request, as_rendered=as_rendered)
        wanted = Wanted(as_rendered, with_shading=True, with_surface=with_surface)
        self.reader = Frames(request, read_sources, wanted)
        most_kept = PREVIEW_HITS if path else None
        self.gathering = Gathering(frames, self.reader.roster, with_surface, most_kept)
        self._home = scene.session_uid, scene.frame_current, scene.frame_subframe
        self._view_layer = view_layer
        self._seconds = 0.0
        self._steps = self._work()

    def advance(
        self, view_layer: bpy.types.ViewLayer, seconds: float
    ) -> tuple[Plan, Result] | None:
        """Work for about this long. Returns the last frame's plan and the result at the end."""
        self._view_layer = view_layer
        self._seconds = seconds
        plan = run_until(self._steps, time.perf_counter() + seconds)
        with if_out_of_memory(_KEEP_LESS):
            return (plan, self.gathering.result()) if plan else None

    def stop(self) -> None:
        """Give up. No file is left, and the scene is on its own frame again."""
        self._steps.close()

    def _work(self) -> Generator[None, None, Plan]:
        """Cast frame after frame, yielding whenever it may pause. Returns the last frame's plan."""
        settings = self._view_layer.id_data.raypoly
        gathering = self.gathering
        reader = self.reader
        budget = budget_of(settings)
        options = options_of(settings)
        options = options._replace(query="ALL" if options.query == "ALL" else "FIRST")
        choices = file_choices(settings.id_data)

        with ExitStack() as stack:
            writer = stack.enter_context(writing(self.path, choices)) if self.path else None
            stack.callback(self._go_home, reader)
            stack.enter_context(reader.listening())
            for done, frame in enumerate(gathering.frames):
                # Read the frame, and cast it in slices.
                try:
                    while reader.look_back(self._view_layer, frame):
                        yield
                    plan = reader.plan_at(self._view_layer, frame, options)
                    job = plan.job(budget)
                    while not job.advance(self._seconds):
                        self.progress = (done + job.progress) / len(gathering.frames)
                        yield
                except ValueError as error:
                    raise ValueError(f"Frame {frame}: {error}") from None

                # Add its hits to those of the frames before.
                result = job.finish()
                with if_out_of_memory(_KEEP_LESS):
                    assert plan.numbers is not None
                    hits = gathering.add(result, plan.numbers)
                if writer:
                    writer.add(hits)
                elif gathering.hit_count > budget.most or gathering.ray_count > MAX_RAYS:
                    raise ValueError(f"By frame {frame} there is too much to keep: cast to a file")
                self.progress = (done + 1) / len(gathering.frames)
                yield
        return plan

    def _go_home(self, reader: Frames) -> None:
        uid, frame, subframe = self._home
        for scene in (scene for scene in bpy.data.scenes if scene.session_uid == uid):
            reader.go_to(scene, frame)  # which plays any simulation there
            scene.frame_set(frame, subframe=subframe)
