"""Redo panels and dialogs, in a real window."""

import pytest

pytestmark = pytest.mark.executable
FROM_FACES = """
cube = bpy.context.view_layer.objects.active = bpy.data.objects["Cube"]
cube.select_set(True)
cube.raypoly_rays.pattern, cube.raypoly_rays.inward = "FACES", True
bpy.ops.raypoly.cast(source="SELECTED")
"""
# An operator, what it needs, a change in its redo panel, and what is true only after that change.
REDOS = {
    "add_quadric": ("", "last.preset = 'CONE'", "obj.raypoly_quadric.shape == 'CONE'"),
    "add_lens": ("", "last.thickness = 0.5", "bpy.data.objects['Lens Back'].location.z == 0.5"),
    "add_optic": ("", "last.kind = 'MIRROR'", "obj.raypoly.surface == 'MIRROR'"),
    "add_source": ("", "last.pattern = 'FAN'", "obj.raypoly_rays.pattern == 'FAN'"),
    "add_solid": (
        "bpy.ops.raypoly.add_quadric(); bpy.data.objects['Lens Back'].select_set(True)",
        "last.operation = 'DIFFERENCE'",
        "obj.raypoly_solid.operation == 'DIFFERENCE' and len(obj.raypoly_solid.parts) == 2",
    ),
    "convert_to_mesh": (
        "bpy.ops.raypoly.add_quadric()",
        "last.resolution, last.ignore = 8, False",
        "len(obj.data.polygons) < 500 and not obj.raypoly.ignore",
    ),
    "store_survey": (
        "bpy.ops.mesh.primitive_cube_add(); bpy.ops.raypoly.measure()",
        "last.as_new_mesh = True",
        "obj.name == 'Thickness'",
    ),
    "hits_to_mesh": (FROM_FACES, "last.normals = True", "len(obj.data.edges) > 0"),
    "rays_to_mesh": (
        FROM_FACES,
        "last.true_colors = True",
        "scene.view_settings.view_transform == 'Standard'",
    ),
    "write_attribute": (
        FROM_FACES,
        "last.quantity = 'THICKNESS'",
        "[a.name for a in obj.data.attributes if 'raypoly' in a.name] == ['raypoly_thickness']",
    ),
}


def test_every_operator_with_a_redo_panel_follows_it(window):
    with_panel = window.run(
        """
        operators = {name: getattr(bpy.ops.raypoly, name) for name in dir(bpy.ops.raypoly)}
        [n for n, op in operators.items()
         if {"REGISTER", "UNDO"} <= op.bl_options and len(op.get_rna_type().properties) > 1]
        """
    )
    assert sorted(with_panel) == sorted(REDOS)
    for name, (setup, change, outcome) in REDOS.items():
        window.run(f"bpy.ops.object.select_all(action='DESELECT')\n{setup}\nbpy.ops.ed.undo_push()")
        window.run(f"bpy.ops.raypoly.{name}('INVOKE_DEFAULT', True)")
        window.settle()
        check = f"obj = bpy.context.object; bool({outcome}), len(bpy.data.objects)"
        held_before, count = window.run(check)
        window.run(f"last = bpy.context.active_operator; {change}; bpy.ops.ed.undo_redo()")
        window.settle()
        assert (held_before, window.run(check)) == (
            False,
            [True, count],
        ), name


@pytest.mark.parametrize("key, replaced", [("Escape", False), ("Return", True)])
def test_exporting_images_asks_before_replacing_them(key, replaced, window, tmp_path):
    (tmp_path / "scan_depth.exr").write_text("precious")
    window.run(
        f"""
        bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
        bpy.ops.raypoly.cast(source="CAMERA")
        path = {str(tmp_path / "scan.exr")!r}
        bpy.ops.raypoly.export("INVOKE_DEFAULT", filepath=path, file_format="EXR")
        """
    )
    window.move(700, 400)
    window.move(710, 400)
    window.send("key", "Return")
    window.wait_for("area is not None")
    window.settle()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"precious"]
    window.move(705, 400)
    window.send("key", key)
    window.settle()
    assert ((tmp_path / "scan_depth.exr").read_bytes() != b"precious") == replaced
    assert (tmp_path / "scan_normal.exr").exists() == replaced
