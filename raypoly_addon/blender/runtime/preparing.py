"""Reading a scene and building its BVHs, in short steps between Blender's events."""

import threading
import time

import bpy

from ...support.progress import Progress
from ..reading.snapshot import Snapshot
from .casting import choice_for, snapshot_for
from .plans import Request
from .state import state_of


class _StoppedError(Exception):
    pass


class _Building:
    """BVHs need only arrays, so a thread builds them while Blender goes on drawing."""

    def __init__(self, snapshot: Snapshot, engine: str) -> None:
        self.snapshot = snapshot
        self.engine = engine
        self.progress = 0.0
        self._is_stopping = False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._build, name="RayPoly")
        self._thread.start()

    def wait(self, seconds: float) -> bool:
        """Wait for at most this long. Returns whether the world is built."""
        self._thread.join(max(seconds, 0))
        if self._error:
            raise self._error
        return not self._thread.is_alive()

    def stop(self) -> None:
        self._is_stopping = True
        self._thread.join()

    def _build(self) -> None:
        try:
            self.snapshot.world(self.engine, Progress(self._hear))
        except Exception as error:  # `wait` raises it in Blender's thread.
            self._error = error

    def _hear(self, share: float) -> None:
        self.progress = share
        if self._is_stopping:
            raise _StoppedError


class Preparing:
    """The reading and the building that come before a long cast or survey.

    It holds none of Blender's data between steps, so the scene may change meanwhile.
    """

    def __init__(self, view_layer: bpy.types.ViewLayer, request: Request) -> None:
        self.request = request
        self.as_rendered = view_layer.id_data.raypoly.as_rendered
        self.stage = "Reading"
        self.progress = 0.0
        self._objects_read = 0
        self._building: _Building | None = None

    def prepare(self, view_layer: bpy.types.ViewLayer, deadline: float) -> Snapshot | None:
        """Work until about the deadline. Returns the scene's targets once their BVHs are built."""
        if self._building is None:
            if not self._read(view_layer, deadline):
                return None
            snapshot = snapshot_for(view_layer, self.request, self.as_rendered)
            self._building = _Building(snapshot, view_layer.id_data.raypoly.engine.lower())
        is_built = self._building.wait(deadline - time.perf_counter())
        self.stage = "Building"
        self.progress = self._building.progress
        return self._building.snapshot if is_built else None

    def stop(self) -> None:
        if self._building:
            self._building.stop()

    def _read(self, view_layer: bpy.types.ViewLayer, deadline: float) -> bool:
        """Read meshes until about the deadline. Returns whether the snapshot can be taken."""
        if self.as_rendered:
            return True  # a render's scene is evaluated and read in one go
        choice = choice_for(view_layer, self.request, as_rendered=False)
        keeper = state_of(view_layer.id_data).keeper
        count = len(view_layer.objects)

        # With very many objects, getting this far may have taken all the time.
        deadline = max(deadline, time.perf_counter() + 0.05)
        for done in keeper.read_ahead(view_layer, choice, self._objects_read):
            self._objects_read = done
            self.progress = done / count
            if time.perf_counter() > deadline and done < count:
                return False
        return True
