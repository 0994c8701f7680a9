"""Long work from a button: in slices, with progress, until Esc."""

from typing import Any, ClassVar, Generic, Protocol, TypeVar

import bpy

from ..reading.access import access_obstacle
from ..runtime.plans import Request
from ..runtime.state import Ongoing, mark_changed, state_of
from ..runtime.windows import layer_of, redraw_views
from .reporting import Reporting, reported

_SLICE_SECONDS = 0.08
_HARMLESS = "TIMER", "MOUSE", "MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "WINDOW", "INBETWEEN"
_Answer = TypeVar("_Answer")
_Given = TypeVar("_Given", covariant=True)


class Work(Ongoing, Protocol[_Given]):
    def advance(self, view_layer: bpy.types.ViewLayer, seconds: float) -> _Given | None: ...


class Sliced(Reporting, Generic[_Answer]):
    """A script's call goes to `run`, which does it in one go."""

    stopped: ClassVar[str]
    holds_input: ClassVar[bool] = False  # all but that which moves the view

    def _request(self, context: bpy.types.Context) -> Request:
        """What the user asks for, as the work starts."""
        raise NotImplementedError

    def _work(self, view_layer: bpy.types.ViewLayer) -> Work[_Answer]:
        """The work, whose `advance` returns None until it has the answer."""
        raise NotImplementedError

    def _finish(self, context: bpy.types.Context, answer: _Answer) -> None:
        """Keep the answer, and report it."""
        raise NotImplementedError

    def _stopped(self) -> str:
        """What to say if the user stops the work."""
        return self.stopped

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        return reported(self, lambda: self._start_in_slices(context))

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        is_replaced = state_of(context.scene).long_cast is not self.work
        if is_replaced or (event.type == "ESC" and event.value == "PRESS"):
            self.cancel(context)
            self.report({"INFO"}, self._stopped())
            return {"CANCELLED"}
        if self.holds_input and not event.type.startswith(_HARMLESS):
            return {"RUNNING_MODAL"}
        if event.type != "TIMER" or access_obstacle():
            return {"PASS_THROUGH"}
        outcome = reported(self, lambda: self._step(context))
        if outcome != {"PASS_THROUGH"}:
            self.cancel(context)
        return outcome

    def cancel(self, context: bpy.types.Context) -> None:
        if not hasattr(self, "timer"):  # a file browser was closed
            return
        if self in _running:
            _running.remove(self)
        self.work.stop()
        if self.state.long_cast is self.work:
            self.state.long_cast = None
        context.window_manager.event_timer_remove(self.timer)
        if context.workspace:
            context.workspace.status_text_set(None)
        mark_changed(targets=False)
        redraw_views()

    def _start(self, context: bpy.types.Context) -> bpy.types.ViewLayer:
        """Stop any other work, take the request, and return the view layer that it is for."""
        self.state = state_of(context.scene)
        if self.state.long_cast:  # new work replaces what is running
            self.state.long_cast.stop()
        self.state.long_cast = None
        self.state.keeper.doubt_everything()
        self.request = self._request(context)
        return layer_of(self.request, context)

    def _start_in_slices(self, context: bpy.types.Context) -> set[str]:
        self.work = self._work(self._start(context))
        if self._is_finished(context):
            return {"FINISHED"}
        self.state.long_cast = self.work
        self.timer = context.window_manager.event_timer_add(0.005, window=context.window)
        context.window_manager.modal_handler_add(self)
        _running.append(self)
        return {"RUNNING_MODAL"}

    def _is_finished(self, context: bpy.types.Context) -> bool:
        """Do one slice of the work, and return whether that finished it."""
        answer = self.work.advance(layer_of(self.request, context), _SLICE_SECONDS)
        if answer is not None:
            self._finish(context, answer)
        return answer is not None

    def _step(self, context: bpy.types.Context) -> set[str]:
        if self._is_finished(context):
            return {"FINISHED"}
        work = self.work
        context.workspace.status_text_set(f"{work.stage}: {work.progress:.0%}    Esc: Stop")
        for region in context.area.regions if context.area else ():
            if region.type == "UI":
                region.tag_redraw()
        return {"PASS_THROUGH"}


_running: list[Sliced[Any]] = []


def cancel_all() -> None:
    """Blender drops the operators of an add-on that is disabled, and does not cancel them."""
    while _running:
        _running.pop().cancel(bpy.context)
