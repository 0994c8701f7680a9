"""When Blender's data may be read.

A bake evaluates the viewport's own dependency graph in a worker thread, and frees what it replaces.
"""

import threading

import bpy

_JOBS = ("RENDER", "OBJECT_BAKE")
_own_threads = {threading.main_thread()}


def adopt_thread() -> None:
    """Under the bpy wheel, Blender's thread is whichever one the program drives it from."""
    _own_threads.add(threading.current_thread())


def _on_own_thread() -> bool:
    return threading.current_thread() in (*_own_threads, threading.main_thread())


def is_locked() -> bool:
    """Whether not even a redraw may look at the scene."""
    if not _on_own_thread():
        return True
    manager = bpy.context.window_manager
    return bool(manager and manager.is_interface_locked)


def access_obstacle() -> str:
    """Why the scene cannot be read for a cast now, or ""."""
    if not _on_own_thread():
        return "Blender's data can be read only from its main thread"
    if is_locked() or any(map(bpy.app.is_job_running, _JOBS)):
        return "Wait for Blender's bake or render to finish"
    return ""


def require_access() -> None:
    """Raise a ValueError that says why, if the scene cannot be read now."""
    if obstacle := access_obstacle():
        raise ValueError(obstacle)
