"""Models as the scene."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from raypoly_addon import cli
from support.command import complaint, raypoly

EXPORTS = {
    "part.stl": "wm.stl_export(filepath=path)",
    "text.STL": "wm.stl_export(filepath=path, ascii_format=True)",
    "part.obj": "wm.obj_export(filepath=path)",
    "part.ply": "wm.ply_export(filepath=path)",
    "text.ply": "wm.ply_export(filepath=path, ascii_format=True)",
    "part.glb": "export_scene.gltf(filepath=path)",
    "part.gltf": "export_scene.gltf(filepath=path, export_format='GLTF_SEPARATE')",
}


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """A box that reaches 2, 4 and 6 along x, y and z."""
    folder = tmp_path_factory.mktemp("models")
    lines = ["import bpy, os", "bpy.context.object.location = bpy.context.object.scale = 1, 2, 3"]
    lines += [f"path = {str(folder / name)!r}; bpy.ops.{call}" for name, call in EXPORTS.items()]
    # After exporting glTF, the 4.2 wheel crashes as Python ends.
    subprocess.run([sys.executable, "-c", "\n".join([*lines, "os._exit(0)"])], check=True)
    return folder


@pytest.fixture
def export(models, tmp_path):
    """Beside the model are rays, one down each axis from 10."""
    shutil.copytree(models, tmp_path, dirs_exist_ok=True)
    np.save(tmp_path / "rays.npy", np.hstack([0.5 + 9.5 * np.eye(3), -np.eye(3)]))
    return tmp_path.joinpath


def positions(path, *flags):
    out, rays = path.with_name("hits.npz"), path.with_name("rays.npy")
    assert cli.main(["cast", str(path), "--rays", str(rays), "--out", str(out), *flags]) == 0
    return np.load(out)["position"].tolist()


@pytest.mark.parametrize("name", EXPORTS)
def test_a_model_lies_exactly_where_blender_exported_it_from(name, export, capfd):
    assert positions(export(name)) == [[2, 0.5, 0.5], [0.5, 4, 0.5], [0.5, 0.5, 6]]
    assert ("--keep-axes" in capfd.readouterr().err) == name.endswith(("obj", "glb", "gltf"))


@pytest.mark.parametrize("name", ["part.obj", "part.glb"])
def test_keeping_the_files_own_axes(name, export, tmp_path):
    np.save(tmp_path / "rays.npy", [[0.5, 10, -0.5, 0, -1, 0], [0.5, 0.5, -10, 0, 0, 1]])
    assert positions(export(name), "--keep-axes") == [[0.5, 6, -0.5], [0.5, 0.5, -4]]


@pytest.mark.parametrize(
    "name, share",
    [("part.obj", 0), ("part.stl", 0), *((n, 0.9) for n in EXPORTS if "obj" not in n)],
)
def test_a_model_that_is_cut_short_gives_one_line(name, share, export):
    path = export(name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert name in complaint(raypoly("cast", path, "--rays", path.with_name("rays.npy")))


def test_a_text_stl_in_capitals_is_read(export):
    path = export("text.STL")
    expected = positions(path)
    path.write_bytes(path.read_bytes().upper())
    assert len(expected) == 3 and np.array_equal(positions(path), expected)


def test_draco_is_named_when_it_cannot_be_decoded(export):
    path = export("part.gltf")
    document = json.loads(path.read_text())
    draco = "KHR_draco_mesh_compression"
    document["extensionsUsed"] = document["extensionsRequired"] = [draco]
    primitive = document["meshes"][0]["primitives"][0]
    primitive["extensions"] = {draco: {"bufferView": 0, "attributes": {"POSITION": 0}}}
    for accessor in document["accessors"]:
        del accessor["bufferView"]
    path.write_text(json.dumps(document))
    assert "Draco" in complaint(raypoly("cast", path, "--rays", path.with_name("rays.npy")))


def test_a_face_that_the_importer_leaves_out_is_reported(export):
    path = export("part.obj")
    path.write_text(path.read_text() + "f 1 2 99\n")
    done = raypoly("cast", path, "--rays", path.with_name("rays.npy"), "--keep-axes")
    assert done.returncode == 0 and "warning: part.obj: " in done.stderr and "98" in done.stderr


def test_a_model_needs_rays_and_a_known_format(export):
    path = export("part.stl")
    assert "give --source or --rays" in complaint(raypoly("cast", path))
    assert ".stl, .obj" in complaint(raypoly("cast", path.rename(path.with_suffix(".step"))))
