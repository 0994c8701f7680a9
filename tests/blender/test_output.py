import bpy
import numpy as np
import pytest

from support.scenes import add, add_camera, add_quadric, add_source, assign, cast

pytestmark = pytest.mark.usefixtures("scene")


def attribute(mesh, name):
    return np.array(
        [
            getattr(i, "value", None) if hasattr(i, "value") else i.vector[:]
            for i in mesh.attributes[name].data
        ]
    )


def test_hits_to_mesh(scene):
    add_quadric().raypoly.surface = "GLASS"
    add_source(pattern="DISC", count=20)
    hits, scene.cursor.location = cast(), (5, 5, 5)
    bpy.ops.raypoly.hits_to_mesh(normals=True, paths=True)
    mesh = bpy.context.object.data
    assert (len(mesh.vertices), len(mesh.edges)) == (100, 80) and not mesh.validate()
    points = np.array([bpy.context.object.matrix_world @ vertex.co for vertex in mesh.vertices])
    assert points[:40] == pytest.approx(hits.position, abs=1e-6)
    lengths = [np.linalg.norm(np.subtract(*points[list(edge.vertices)])) for edge in mesh.edges]
    assert lengths == pytest.approx([0.15] * 40 + hits.distance.tolist(), abs=1e-5)
    for name in ("normal", "distance", "target", "face", "ray", "bounce"):
        assert attribute(mesh, name)[:40] == pytest.approx(getattr(hits, name), abs=1e-6)


def test_baking_no_hits_gives_an_empty_mesh():
    add_source()
    cast()
    bpy.ops.raypoly.hits_to_mesh(normals=True, paths=True)
    assert len(bpy.context.object.data.vertices) == 0


def test_writing_back_to_the_source():
    add("plane", location=(0, 0, 5))
    box = assign(add(), scale=(1, 2, 3))
    box.raypoly_rays.pattern = "FACES"
    cast()
    normals = np.array([face.normal for face in box.data.polygons])
    up = normals[:, 2] == 1
    expected = {
        "DISTANCE": np.where(up, 2, -1),
        "VISIBILITY": 1 - up,
        "THICKNESS": abs(normals) @ (2, 4, 6),
    }
    for quantity, values in expected.items():
        bpy.ops.raypoly.write_attribute(quantity=quantity)
        assert attribute(box.data, f"raypoly_{quantity.lower()}") == pytest.approx(values)
    box.modifiers.new("More", "SUBSURF")
    cast()
    with pytest.raises(RuntimeError, match="'Cube' cast 24 rays but has 6"):
        bpy.ops.raypoly.write_attribute()


@pytest.mark.parametrize("operator", ["hits_to_mesh", "write_attribute"])
def test_a_bake_is_one_undo_step(operator):
    assign(add().raypoly_rays, pattern="VERTICES", inward=True)
    cast()
    bpy.ops.ed.undo_push()
    before = len(bpy.data.objects), len(bpy.data.meshes[0].attributes)
    getattr(bpy.ops.raypoly, operator)("EXEC_DEFAULT", True)
    assert (len(bpy.data.objects), len(bpy.data.meshes[0].attributes)) != before
    bpy.ops.ed.undo()
    assert (len(bpy.data.objects), len(bpy.data.meshes[0].attributes)) == before


def test_blender_imports_the_ply(tmp_path):
    assign(add("monkey"), name="Tête")
    add_source(pattern="GRID")
    hits = cast()
    bpy.ops.raypoly.export(filepath=str(tmp_path / "hits"), file_format="PLY")
    bpy.ops.wm.ply_import(filepath=str(tmp_path / "hits.ply"))
    mesh = bpy.context.object.data
    assert np.array_equal([vertex.co for vertex in mesh.vertices], hits.position.astype(np.float32))
    assert np.array_equal(attribute(mesh, "distance"), hits.distance.astype(np.float32))


def test_depth_and_normal_images(scene, tmp_path):
    add("plane", size=20, location=(10, 10, 1))  # the top right quarter of the picture
    add_camera()
    assign(scene.render, resolution_x=8, resolution_y=6)
    scene.raypoly.use_render_size = True
    cast("CAMERA")
    bpy.ops.raypoly.export(filepath=str(tmp_path / "scan.exr"))
    for name, value, nothing in (
        ("depth", (7, 7, 7, 1), (1e10, 1e10, 1e10, 0)),
        ("normal", (0, 0, 1, 1), 0),
    ):
        image = bpy.data.images.load(str(tmp_path / f"scan_{name}.exr"))
        image.colorspace_settings.name = "Non-Color"
        expected = np.full((6, 8, 4), nothing, float)
        expected[3:, 4:] = value
        assert np.reshape(image.pixels, (6, 8, 4)) == pytest.approx(expected)
    cast("SELECTED")
    with pytest.raises(RuntimeError, match="camera or view grid"):
        bpy.ops.raypoly.export(filepath=str(tmp_path / "scan.exr"))


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_scan_convert(mode):
    add("plane").data.polygons.active = 0
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.raypoly.scan_convert()
    picture = bpy.data.texts["RayPoly Scan"].as_string().splitlines()[1:]
    assert picture == [":" * 20, *[f":{'@' * 18}:"] * 18, ":" * 20]


def test_passing_on_a_stale_result_warns(tmp_path, capfd):
    cube = assign(add().raypoly_rays, pattern="FACES", inward=True).id_data
    cast()
    for cube.scale.x, stale in ((1, False), (2, True)):
        capfd.readouterr()
        bpy.ops.raypoly.export(filepath=str(tmp_path / "hits.csv"))
        bpy.ops.raypoly.write_attribute()
        assert "".join(capfd.readouterr()).count("The scene has changed") == 2 * stale


def test_two_sources_cannot_write_to_one_mesh():
    first = assign(add().raypoly_rays, pattern="FACES").id_data
    bpy.ops.object.duplicate(linked=True)
    first.select_set(True)
    cast()
    with pytest.raises(RuntimeError, match="'Cube.001' and 'Cube' share one mesh"):
        bpy.ops.raypoly.write_attribute()


@pytest.mark.parametrize(
    "operator, file_format, start",
    [
        ("export_survey", "CSV", b"x,"),
        ("export_survey", "PLY", b"ply"),
        ("save_irradiance", "PNG", b"\x89PNG"),
        ("save_irradiance", "EXR", b"v/1"),
    ],
)
def test_the_format_menu_gives_the_file_its_suffix(operator, file_format, start, scene, tmp_path):
    scene.raypoly.detector = add()
    bpy.ops.raypoly.measure()
    add_source(pattern="DISC")
    cast()
    getattr(bpy.ops.raypoly, operator)(filepath=str(tmp_path / "out"), file_format=file_format)
    (path,) = tmp_path.iterdir()
    assert path.name == f"out.{file_format.lower()}" and start in path.read_bytes()[:80]
