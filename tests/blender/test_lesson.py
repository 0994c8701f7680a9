"""The lesson's objects, and the marks that its steps leave on the face."""

import bpy
import numpy as np
import pytest

from raypoly_addon.blender.overlay.working import CURRENT, REJECTED, sketch_inspection
from raypoly_addon.blender.runtime.inspector import shown_edges
from support.live import settled
from support.scenes import add, reloaded


def lesson(surface):
    bpy.ops.raypoly.add_lesson(surface=surface)
    return settled().inspection


def test_the_concave_lesson_crosses_three_edges_where_method_2_is_wrong(scene):
    add(size=20)
    inspection = lesson("CONCAVE")
    edges = shown_edges(scene).edges
    assert inspection.title == "Hits Concave Face, face 0" and inspection.working.areas.all()
    assert edges.conclusion() == "3 crossings, which is odd: inside"
    assert edges.remark("auto") == "Method 2 alone would say outside"


def test_the_quadric_lesson_keeps_one_root_and_clips_the_other(scene):
    roots = lesson("QUADRIC").working.roots
    assert [root.reason for root in roots] == ["outside the clip", "ahead, within the clip"]


def test_a_ray_that_is_moved_off_its_face_is_still_worked_against_it(scene, tmp_path):
    lesson("CONVEX")
    assert shown_edges(scene).edges.conclusion() == "Rejected by no edge: inside"
    bpy.context.object.location.x += 1.5
    scene = reloaded(tmp_path / "lesson.blend")
    assert settled().inspection.title == "No hit. Against Convex Face, face 0"
    assert shown_edges(scene).edges.conclusion() == "Rejected by 1 edge: outside"
    bpy.ops.object.delete()
    assert settled().inspection is None


def test_steps_go_round_the_edges_on_the_face(scene):
    inspection = lesson("CONCAVE")
    outline = inspection.working.outline
    crossed = np.flatnonzero(inspection.working.values["crossings"])
    for edge in range(10):
        bpy.ops.raypoly.step_edge()
        sketch = sketch_inspection(inspection, shown_edges(scene), miss_length=1)
        (current,) = sketch.ends[(sketch.end_colours[:, 0] == CURRENT).all(axis=1)]
        assert np.array_equal(current, outline[[edge, (edge + 1) % 10]])
        crossings = sketch.points[(sketch.point_colours == REJECTED).all(axis=1)]
        assert len(crossings) == (crossed <= edge).sum()
        assert crossings[:, 1] == pytest.approx(inspection.working.point[1])
    bpy.ops.raypoly.step_edge()
    assert shown_edges(scene).current is None
    bpy.ops.raypoly.step_edge(by=-1)
    assert shown_edges(scene).current == 9


def test_a_ray_that_is_turned_parallel_in_float32_is_parallel(scene):
    lesson("CONVEX")
    ray = bpy.context.object
    ray.parent.rotation_euler, ray.rotation_euler = (0, 0, 0), (0, np.pi / 2, 0)
    assert not settled().inspection.working.meets_plane and shown_edges(scene) is None


def test_nothing_is_added_to_a_linked_scene(scene, tmp_path):
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {bpy.data.scenes.new("Other")})
    with bpy.data.libraries.load(path, link=True) as (_, loaded):
        loaded.scenes = ["Other"]
    bpy.context.window.scene = loaded.scenes[0]
    with pytest.raises(RuntimeError, match="is linked, so nothing can be added"):
        bpy.ops.raypoly.add_lesson()
