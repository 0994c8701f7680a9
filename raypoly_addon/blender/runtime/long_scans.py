"""Cast Animation, in short steps between Blender's events."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import bpy

from ...casting.results import Result
from ...casting.sources import Sources
from ...engines.hits import Hits
from ...files.hit_files import writing
from ...files.kitti import Dataset, DatasetWriter
from ...files.results import in_chosen_frame
from ...lidar.gathering import PREVIEW_HITS, Gathering
from ...support.limits import MAX_RAYS, if_out_of_memory
from ...support.wording import counted
from ..reading.classes import class_names
from .animation import Frames, Wanted
from .casting import budget_of, file_choices, options_of, sources_for
from .plans import Plan, Request
from .stepping import run_until

_KEEP_LESS = "cast to a file, or cast fewer frames or rays"


class LongScan:
    """A cast over frames. With a file or a data set, hits go there, and only a preview is kept."""

    def __init__(
        self,
        view_layer: bpy.types.ViewLayer,
        request: Request,
        frames: Sequence[int],
        output: Path | Dataset | None,
        with_surface: bool,
        scanner_frame: bool = False,
    ) -> None:
        scene = view_layer.id_data
        self.output = output
        self.choices = file_choices(scene)._replace(scanner_frame=scanner_frame)
        self.written = ""  # what went where, once it is done
        self.request = request
        self.stage = "Casting frames"
        self.progress = 0.0
        as_rendered = scene.raypoly.as_rendered
        read_sources = partial(sources_for, request=request, as_rendered=as_rendered)
        wanted = Wanted(as_rendered, with_shading=True, with_surface=with_surface)
        self.reader = Frames(request, read_sources, wanted)
        most_kept = PREVIEW_HITS if output else None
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
        """Give up. No file is left but a data set's whole turns, and the scene is on its frame."""
        self._steps.close()

    def _work(self) -> Generator[None, None, Plan]:
        """Cast frame after frame, yielding whenever it may pause. Returns the last frame's plan."""
        settings = self._view_layer.id_data.raypoly
        gathering = self.gathering
        reader = self.reader
        budget = budget_of(settings)
        options = options_of(settings)
        options = options._replace(query="ALL" if options.query == "ALL" else "FIRST")

        with ExitStack() as stack:
            write = stack.enter_context(self._writing(self.output)) if self.output else None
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
                if write:
                    write(hits, result.sources)
                elif gathering.hit_count > budget.most or gathering.ray_count > MAX_RAYS:
                    raise ValueError(f"By frame {frame} there is too much to keep: cast to a file")
                self.progress = (done + 1) / len(gathering.frames)
                yield
        return plan

    @contextmanager
    def _writing(self, output: Path | Dataset) -> Iterator[Callable[[Hits, Sources], None]]:
        """Yields what writes a frame's hits."""
        choices = self.choices
        if isinstance(output, Path):
            with writing(output, choices) as writer:
                yield lambda hits, sources: writer.add(in_chosen_frame(hits, sources, choices))
            gathering = self.gathering
            frames = counted(len(gathering.frames), "frame")
            self.written = f"{counted(gathering.hit_count, 'hit')} in {frames} to {output.name}"
            return
        dataset = DatasetWriter(output, self.reader.roster, choices.metres, class_names())
        yield dataset.add
        self.written = dataset.finish()
        self.gathering.warnings |= dataset.warnings

    def _go_home(self, reader: Frames) -> None:
        uid, frame, subframe = self._home
        for scene in (scene for scene in bpy.data.scenes if scene.session_uid == uid):
            reader.go_to(scene, frame)  # which plays any simulation there
            scene.frame_set(frame, subframe=subframe)
