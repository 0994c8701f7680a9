"""Opening a .blend file, or importing a model into an empty scene."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy

from .. import properties
from ..runtime.state import forget_all
from .models import MODEL_FORMATS, Opened, import_model


@contextmanager
def opened(path: Path | None, keep_axes: bool = False) -> Iterator[Opened]:
    """Open a scene, or with no path use the open one."""
    notices: list[str] = []
    offset = None
    with properties.available():
        if path is not None:
            _require_readable(path)
            if path.suffix.lower() in MODEL_FORMATS:
                notices, offset = import_model(path, keep_axes)
            else:
                _open(path)
        elif not bpy.data.filepath:
            raise ValueError("no scene is open: use blender -b FILE.blend --command raypoly cast")
        bpy.context.evaluated_depsgraph_get()

        missing = (library.filepath for library in bpy.data.libraries if library.is_missing)
        notices += [f"the library {name} is missing" for name in missing]
        if bpy.app.autoexec_fail:
            notices.append(f"the file's scripts were not run: {bpy.app.autoexec_fail_message}")
        try:
            yield Opened(notices, offset)
        finally:
            forget_all()


def _require_readable(path: Path) -> None:
    if os.path.isdir(path):
        raise ValueError(f"cannot read {path}: it is a folder")
    if not os.path.exists(path):
        raise ValueError(f"cannot read {path}: there is no such file")
    if not os.path.isfile(path):
        raise ValueError(f"cannot read {path}: it is not a plain file")
    if not os.access(path, os.R_OK):
        raise ValueError(f"cannot read {path}: permission denied")


def _open(path: Path) -> None:
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path.resolve()), load_ui=False, use_scripts=False)
    except RuntimeError:
        if not path.suffix.lower().startswith(".blend"):
            kinds = ", ".join([".blend", *MODEL_FORMATS])
            raise ValueError(f"cannot open {path}: a scene must be one of {kinds}") from None
        raise ValueError(
            f"cannot open {path}: it is damaged, not a .blend file, "
            f"or from a newer Blender than {bpy.app.version_string}"
        ) from None
