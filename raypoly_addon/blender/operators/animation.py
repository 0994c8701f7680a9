"""Casting over a range of frames."""

import math
from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from ...casting.advice import advice_for
from ...casting.results import Result
from ...files.hit_files import HIT_SUFFIXES
from ...files.kitti import Dataset
from ...support.wording import counted
from ..runtime.casting import make_request
from ..runtime.long_scans import LongScan
from ..runtime.plans import Plan, Request
from ..runtime.stale_scans import remember_scan
from ..runtime.windows import redraw_views
from .cast import FromSettings
from .export import FORMAT_ITEMS, scanner_frame_property
from .formats import ChoosingFormat
from .slicing import Sliced


def _frame(name: str) -> object:
    return IntProperty(name=name, description="The scene's, if not given", options={"SKIP_SAVE"})


def deskew_property() -> object:
    tip = "Give each turn's points in the frame that the scanner had at its start"
    return BoolProperty(name="Deskew", description=tip, options={"SKIP_SAVE"})


def cast_animation(caller: bpy.types.Operator, **choices: object) -> None:
    """Hand the work to that operator, in slices if a user started the caller."""
    call_context = "INVOKE_DEFAULT" if caller.options.is_invoke else "EXEC_DEFAULT"
    try:
        bpy.ops.raypoly.cast_animation(call_context, **choices)
    except RuntimeError as error:
        raise ValueError(str(error).removeprefix("Error: ").strip()) from None


class RAYPOLY_OT_cast_animation(FromSettings, Sliced[tuple[Plan, Result]], bpy.types.Operator):
    """Cast on every frame of the range, and gather the hits into one result"""

    bl_idname = "raypoly.cast_animation"
    bl_label = "Cast Animation"
    holds_input = True

    frame_start: _frame("First Frame")
    frame_end: _frame("Last Frame")
    filepath: StringProperty(
        name="File Path",
        description="Send the hits to this file as they come, and keep only a preview",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )
    scanner_frame: scanner_frame_property()
    dataset: StringProperty(
        name="Data Set",
        description="Send each whole turn to this folder, and keep only a preview",
        subtype="DIR_PATH",
        options={"SKIP_SAVE"},
    )
    deskew: deskew_property()

    def _stopped(self) -> str:
        written = "the data set has the turns so far" if self.dataset else "nothing was written"
        return f"Cast stopped, and {written}"

    def _request(self, context: bpy.types.Context) -> Request:
        return make_request(context, context.scene.raypoly.source)

    def _work(self, view_layer: bpy.types.ViewLayer) -> LongScan:
        scene = view_layer.id_data
        is_given = self.properties.is_property_set
        first = self.frame_start if is_given("frame_start") else scene.frame_start
        last = self.frame_end if is_given("frame_end") else scene.frame_end
        limit = scene.bl_rna.properties["frame_current"].hard_max
        if not -limit <= first <= last < limit:
            raise ValueError(f"Frames {first} to {last} are not a rising range of Blender's frames")
        frames = range(first, last + 1, scene.frame_step)
        self.scan = LongScan(
            view_layer,
            self.request,
            frames=frames,
            output=self._output(),
            with_surface=scene.raypoly.surface_data,
            scanner_frame=self.scanner_frame,
        )
        return self.scan

    def _output(self) -> Path | Dataset | None:
        if self.dataset and self.filepath:
            raise ValueError("Give a file or a data set, not both")
        if (self.deskew and not self.dataset) or (self.scanner_frame and not self.filepath):
            raise ValueError("Deskew goes with a data set, and Scanner's Frame with a file")
        if self.dataset:
            return Dataset(Path(bpy.path.abspath(self.dataset)), self.deskew)
        return Path(bpy.path.abspath(self.filepath)) if self.filepath else None

    def run(self, context: bpy.types.Context) -> None:
        layer = self._start(context)
        answer = self._work(layer).advance(layer, math.inf)
        assert answer
        self._finish(context, answer)

    def _finish(self, context: bpy.types.Context, answer: tuple[Plan, Result]) -> None:
        state = self.state
        plan, result = answer
        if context.scene.raypoly.live:  # it would put one frame in place of them all
            context.scene.raypoly.live = False
        state.plan = plan
        state.result = result
        state.request = None
        state.fill_in = None
        state.error = ""
        state.out_of_date = False
        remember_scan(context, state, self.request)
        redraw_views()

        for warning in result.world.warnings:
            self.report({"WARNING"}, warning)
        gathering = self.scan.gathering
        done = f"{counted(gathering.hit_count, 'hit')} in {counted(len(gathering.frames), 'frame')}"
        if self.scan.written:
            done = f"Wrote {self.scan.written}"
        self.report({"INFO"}, ". ".join(filter(None, [done, advice_for(result)])))


class RAYPOLY_OT_cast_to_file(FromSettings, ChoosingFormat, ExportHelper, bpy.types.Operator):
    """Cast on every frame of the range, and write the hits to one file as they come"""

    bl_idname = "raypoly.cast_to_file"
    bl_label = "Cast to File"
    suffixes = HIT_SUFFIXES

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default=";".join(f"*{s}" for s in HIT_SUFFIXES), options={"HIDDEN"})
    file_format: EnumProperty(
        name="Format", items=[i for i in FORMAT_ITEMS if i[0] != "EXR"], default="LAS"
    )
    scanner_frame: scanner_frame_property()

    def run(self, context: bpy.types.Context) -> None:
        cast_animation(self, filepath=str(self.chosen_path()), scanner_frame=self.scanner_frame)


CLASSES = (RAYPOLY_OT_cast_animation, RAYPOLY_OT_cast_to_file)
