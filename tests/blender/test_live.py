import bpy
import pytest

import raypoly_addon
from raypoly_addon.blender import live
from raypoly_addon.blender.state import state_of
from support.scenes import add, add_quadric, add_source, assign, cast
from support.soak import Soak

pytestmark = pytest.mark.usefixtures("scene")


def settled():
    while live.refresh(bpy.context):
        pass
    return state_of(bpy.context.scene)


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
    assert settled().result.world.layout.pool is first.world.layout.pool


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


def test_mixed_steps_end_with_a_fresh_result(tmp_path):
    soak = Soak(raypoly_addon.register, raypoly_addon.unregister, str(tmp_path / "soak.blend"))
    for step in range(400):
        soak.step()
        settled()
        if step % 20 == 19:
            assert soak.live_equals_fresh(), soak.history[-20:]
