"""Record this checkout's promises in tests/promises/VERSION. A record is never made twice."""

import json
import shutil
import sys
import tomllib
from pathlib import Path

import bpy
import numpy as np
import samples

import raypoly_addon

from . import scenes
from .interface import interface, stored_values

ROOT = Path(__file__).resolve().parents[2]
_MOST_RAYS_KEPT = 2000


def record(folder: Path) -> None:
    (folder / "rays.csv").write_text(scenes.RAYS)
    _write_json(folder / "interface.json", interface())
    scenes.make_all()
    samples.save_without_local_paths(folder / "everything.blend")
    for sample in samples.FOLDER.glob("*.blend"):
        shutil.copy(sample, folder)
    for blend in sorted(folder.glob("*.blend")):
        bpy.ops.wm.open_mainfile(filepath=str(blend))
        _write_json(blend.with_suffix(".json"), stored_values())
        for scene in bpy.data.scenes:
            bpy.context.window.scene = scene
            bpy.ops.raypoly.cast()
            _write_hits(folder / f"{blend.stem}.{scene.name}.npz", scene.raypoly.hits)
            if scene.raypoly.source == "FILE":
                for suffix in ("csv", "ply", "npz"):
                    bpy.ops.raypoly.export(filepath=str(folder / f"export.{suffix}"), misses=True)
            if scene.name == "scan":
                bpy.ops.raypoly.cast_to_file(filepath=str(folder / "scan.csv"))
                bpy.ops.raypoly.cast_to_file(filepath=str(folder / "scan.las"))
                bpy.ops.raypoly.cast_dataset(filepath=str(folder / "dataset"))


def _write_json(path: Path, facts: object) -> None:
    path.write_text(json.dumps(facts, sort_keys=True) + "\n")


def _write_hits(path: Path, hits: raypoly_addon.Hits) -> None:
    """The hits of every `step`th ray."""
    step = hits.ray_count // _MOST_RAYS_KEPT + 1
    kept = hits[hits.ray % step == 0]
    columns = {name: getattr(kept, name) for name in ("ray", "face", "bounce", "front", "instance")}
    columns |= {name: getattr(kept, name) for name in ("distance", "position", "normal")}
    np.savez_compressed(path, step=step, name=np.array(kept.names)[kept.target], **columns)


if __name__ == "__main__":
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    place = ROOT / "tests" / "promises" / version
    if place.exists():
        sys.exit(f"{place.relative_to(ROOT)} exists, and a release's record never changes")
    place.mkdir()
    raypoly_addon.register()
    record(place)
    raypoly_addon.unregister()
