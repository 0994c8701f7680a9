import bpy
import pytest
from numpy import shares_memory

import raypoly_addon
from raypoly_addon.blender.reading import kinds
from raypoly_addon.blender.runtime import live
from raypoly_addon.blender.runtime.state import state_of
from support.live import settled
from support.scenes import (
    add,
    add_quadric,
    add_source,
    assign,
    cast,
    collect,
    instance_of,
    node_modifier,
)
from support.soak import Soak

pytestmark = pytest.mark.usefixtures("scene")


def lift_mesh(cube, *_):
    for vertex in cube.data.vertices:
        vertex.co.z += 1
    cube.data.update()


def animate(cube, *_):
    cube.keyframe_insert("location", frame=1)
    assign(cube, location=(0, 0, 2)).keyframe_insert("location", frame=2)
    bpy.context.scene.frame_set(2)


# Each change, and the distances along the ray after it. Before it they are 4, 6, 8 and 10.
CHANGES = [
    (lambda cube, ball, source: assign(source, location=(0, 0, 6)), [5, 7, 9, 11]),
    (lambda cube, ball, source: assign(cube, location=(9, 0, 0)), [8, 10]),
    (lambda cube, ball, source: assign(ball.raypoly_quadric, radius=2), [4, 6, 7, 11]),
    (lambda cube, ball, source: assign(ball.raypoly_quadric, equation="z = 1"), [4, 6, 8]),
    (lambda cube, ball, source: assign(ball.raypoly, ignore=True), [4, 6]),
    (lambda cube, ball, source: cube.hide_set(True), [8, 10]),
    (lambda cube, ball, source: bpy.data.objects.remove(ball), [4, 6]),
    (lambda *_: assign(bpy.context.scene.raypoly, skip_back_faces=True), [4, 8]),
    (lift_mesh, [3, 5, 8, 10]),
    (animate, [2, 4, 8, 10]),
]


@pytest.fixture
def objects(scene):
    made = add(), add_quadric(location=(0, 0, -4)), add_source()
    scene.raypoly.query = "ALL"
    cast()
    return made


@pytest.mark.parametrize("change, distances", CHANGES)
def test_live_follows(change, distances, objects, scene):
    scene.raypoly.live = True
    settled()
    change(*objects)
    assert settled().result.hits.distance == pytest.approx(distances) and not settled().out_of_date


@pytest.mark.parametrize("change, distances", CHANGES)
def test_without_live_a_result_goes_out_of_date(change, distances, objects):
    assert not settled().out_of_date
    change(*objects)
    assert settled().out_of_date and settled().result.hits.distance == pytest.approx([4, 6, 8, 10])


def test_only_what_is_stale_is_rebuilt(objects, scene):
    cube, _, source = objects
    scene.raypoly.live = True
    first = settled().result
    source.select_set(False)
    cube.select_set(True)
    scene.raypoly.color_by = "ANGLE"
    assert settled().result is first
    source.location.x = 0.5
    assert settled().result is not first and settled().result.world is first.world
    cube.location.x = 0.2
    assert settled().result.world is not first.world
    assert shares_memory(settled().result.world.bvh.pool.tiles, first.world.bvh.pool.tiles)


def test_live_reads_only_the_objects_that_changed(objects, scene, monkeypatch):
    cube, ball, _ = objects
    other = add(location=(9, 0, 0))
    scene.raypoly.live = True
    settled()
    read, read_geometry = [], kinds.read_geometry
    monkeypatch.setattr(kinds, "read_geometry", lambda m: read.append(m.name) or read_geometry(m))
    cube.location.z, ball.location.z = 0.5, -5
    assert settled().result.hits.distance == pytest.approx([3.5, 5.5, 9, 11]) and read == []
    lift_mesh(cube)
    assert settled().result.hits.distance[0] == pytest.approx(2.5) and read == [cube.data.name]
    bpy.data.objects.remove(ball)
    assert len(settled().result.hits) == 2 and other.data.name not in read


def test_live_notices_a_plain_object_that_starts_instancing(objects, scene):
    scene.raypoly.live = True
    settled()
    link, _, cube, instance, end = node_modifier(objects[0], "MeshCube", "GeometryToInstance")
    settled()
    link(cube.outputs[0], instance.inputs[0])
    link(instance.outputs[0], end.inputs[0])
    assert settled().result.hits.distance[:2] == pytest.approx([4.5, 5.5])


def test_a_slow_cast_is_thinned_and_then_filled_in(objects, scene):
    assign(objects[2].raypoly_rays, pattern="CONE", count=5000)
    scene.raypoly.live, state = True, state_of(scene)
    state.seconds_per_ray = 1e-4
    assert live.refresh(bpy.context)
    thin = state.result
    assert thin.cast_count == 400 and settled().result.cast_count == 5000
    whole = state.result.hits
    assert (
        whole.distance[[ray in thin.subset for ray in whole.ray]].tolist()
        == thin.hits.distance.tolist()
    )


def test_inspecting_a_ray_of_the_result(objects, scene):
    assign(scene.raypoly, inspect="RESULT", inspect_hit=1)
    assert settled().inspection.title == "Hits Cube, face 4"
    scene.raypoly.inspect_hit = 2
    assert [root.t for root in settled().inspection.working.roots] == pytest.approx([8, 10])
    objects[2].location.x = 3
    cast()
    bpy.context.view_layer.objects.active = objects[0]
    assert settled().inspection.title.startswith("No hit. Against Cube")
    scene.raypoly.inspect_ray = 7
    assert "numbered 0 to 0" in settled().inspection.title


def test_live_drops_an_instancer_that_stops_instancing(scene):
    copy = instance_of(collect("Kit", add()), "Copy", (0, 0, 0))
    add_source()
    assign(scene.raypoly, source="SELECTED", live=True)
    for copy.instance_type, count in (("COLLECTION", 1), ("NONE", 0), ("COLLECTION", 1)):
        assert len(settled().result.hits) == count


@pytest.mark.skipif(bpy.app.version < (5, 3), reason="an empty can carry nodes from 5.3")
def test_live_follows_an_empty_with_nodes(scene):
    holder = add_source((0, 0, 0), (0, 0, 0))
    add_source()
    assign(scene.raypoly, source="SELECTED", live=True)
    settled()
    link, _, cube, end = node_modifier(holder, "MeshCube")
    link(cube.outputs[0], end.inputs[0])
    for holder.location.z in (0, 1):
        assert settled().result.hits.distance == pytest.approx([4.5 - holder.location.z])
    holder.modifiers.clear()
    assert len(settled().result.hits) == 0


def test_live_follows_any_one_vertex_of_a_source(scene):
    add("plane", size=9, location=(0, 0, 3))
    grid = assign(add("grid").raypoly_rays, pattern="VERTICES").id_data
    assign(scene.raypoly, source="SELECTED", live=True)
    assert len(settled().result.hits) == 121
    grid.data.vertices[2].co.y = -1.5
    grid.data.update()
    assert settled().result.hits.position[2, 1] == pytest.approx(-1.5)


def test_live_follows_a_ray_file_on_disk(scene, tmp_path):
    add()
    assign(scene.raypoly, source="FILE", ray_file=str(tmp_path / "rays.csv"), live=True)
    for height in (5, 10):
        (tmp_path / "rays.csv").write_text(f"0,0,{height},0,0,-1")
        assert settled().result.hits.distance.tolist() == [height - 1]


def test_after_each_of_many_mixed_steps_live_equals_a_fresh_cast(tmp_path, request):
    path = str(tmp_path / "soak.blend")
    soak, hits = Soak(raypoly_addon, raypoly_addon.register, raypoly_addon.unregister, path), 0
    for _ in range(steps := 10_000 if request.config.getoption("--full") else 400):
        soak.step()
        state = settled()
        assert not state.error and soak.live_equals_fresh(), (len(soak.history), soak.history[-9:])
        hits += state.result.blocked_count
    assert hits > 10 * steps
