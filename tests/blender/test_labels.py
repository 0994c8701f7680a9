"""Each thing in a scan has one id, and its class."""

import bpy
import laspy
import numpy as np
import pytest

from raypoly_addon import cli
from support.scans import driven, gathered, scanner
from support.scenes import (
    add,
    assign,
    collect,
    instance_of,
    keyframes,
    node_modifier,
    reloaded,
    warnings,
)


@pytest.fixture(autouse=True)
def a_turn_a_frame(scene):
    scene.render.fps = 10
    scene.frame_end = 8


def particles():
    """One is born on each frame, stands still at its own corner of a ring, and dies."""
    body = add(size=0.6, location=(0, 0, 50))
    ring = add("circle", vertices=12, radius=5)
    system = ring.modifiers.new("", "PARTICLE_SYSTEM").particle_system
    assign(system.settings, count=12, frame_start=-2, frame_end=9, lifetime=4, physics_type="NO")
    assign(system.settings, emit_from="VERT", use_emit_random=False, particle_size=1)
    assign(system.settings, render_type="OBJECT", instance_object=body)


def points_with_ids():
    """The same, from Geometry Nodes."""
    ring = add("circle", vertices=12, radius=5)
    ring.data.attributes.new("id", "INT", "POINT").data.foreach_set("value", range(70, 82))
    kinds = "InputSceneTime", "InputIndex", "DeleteGeometry", "MeshCube", "InstanceOnPoints"
    link, start, time, index, delete, cube, place, end = node_modifier(ring, *kinds)
    gone = assign(start.id_data.nodes.new("ShaderNodeMath"), operation="LESS_THAN")
    link(index.outputs[0], gone.inputs[0])
    link(time.outputs["Frame"], gone.inputs[1])
    link(start.outputs[0], delete.inputs[0])
    link(gone.outputs[0], delete.inputs["Selection"])
    link(delete.outputs[0], place.inputs[0])
    link(cube.outputs[0], place.inputs["Instance"])
    link(place.outputs[0], end.inputs[0])


def objects():
    for number in range(8):
        way = number * np.pi / 6
        obj = add(size=0.6, location=(5 * np.cos(way), 5 * np.sin(way), 0))
        keyframes(obj, "hide_viewport", {-9: True, 9 - number: False, 12 - number: True})


def ids_by_corner(columns):
    corner = np.rint(np.arctan2(columns["y"], columns["x"]) * 6 / np.pi).astype(np.int64) % 12
    return set(
        zip(corner.tolist(), columns["target"].tolist(), columns["instance"].tolist(), strict=True)
    )


def columns_of(hits):
    x, y, _ = hits.position.T
    return {"x": x, "y": y, "target": hits.target, "instance": hits.instance}


@pytest.mark.parametrize("make", [particles, points_with_ids, objects])
def test_what_stands_still_keeps_its_id_however_the_frames_are_split(make, scene, tmp_path):
    make()
    scanner()
    hits = gathered()
    whole = ids_by_corner(columns_of(hits))
    assert not warnings()
    assert len(whole) == len({row[0] for row in whole}) == len({row[1] for row in whole}) >= 7
    assert make is objects or len({row[2] for row in whole}) == len(whole)
    world = scene.raypoly.result.world
    assert [
        (target.name, target.instance.number if target.instance else -1) for target in world.targets
    ] == list(zip(hits.names, hits.instances, strict=True))

    # Split it by the scene's own range, and by the command line's frames.
    scene.frame_start = 6
    assert ids_by_corner(columns_of(gathered())) < whole
    reloaded(blend := tmp_path / "ring.blend")
    assert cli.main(["cast", str(blend), "--frames=7,3", f"--out={tmp_path}/#.las"]) == 0
    for frame in (3, 7):
        cloud = laspy.read(tmp_path / f"{frame}.las")
        columns = {name: np.array(cloud[name]) for name in ("x", "y", "target", "instance")}
        assert ids_by_corner(columns) == ids_by_corner(columns_of(hits[hits.frame == frame]))


@pytest.mark.parametrize("is_nested", [False, True])
def test_instances_that_are_only_counted_stand_still_and_are_named(is_nested):
    points_with_ids()
    ring = bpy.context.object
    ring.data.attributes.remove(ring.data.attributes["id"])
    if is_nested:
        instance_of(collect("Kit", ring), "Copy", (0, 0, 0))
    scanner()
    hits = gathered()
    way = np.rint(np.arctan2(*hits.position.T[1::-1]) * 6 / np.pi) * np.pi / 6
    assert abs(hits.position[:, :2] - 5 * np.column_stack([np.cos(way), np.sin(way)])).max() < 0.501
    (warning,) = warnings()
    assert f"'{'Copy' if is_nested else 'Circle'}' are only counted" in warning


def test_counted_instances_move_while_others_are_added_at_the_end():
    kinds = "InputSceneTime", "MeshLine", "MeshCube", "InstanceOnPoints"
    cars = driven(add(), "location", "4 + frame / 2", -6)
    link, _, time, line, cube, place, end = node_modifier(cars, *kinds)
    line.inputs["Offset"].default_value = 0, 2, 0
    link(time.outputs["Frame"], line.inputs["Count"])
    link(line.outputs[0], place.inputs[0])
    link(cube.outputs[0], place.inputs["Instance"])
    link(place.outputs[0], end.inputs[0])
    scanner(steps=360)
    hits = gathered()
    backs = hits[hits.normal[:, 0] < -0.9]
    assert backs.position[:, 0] == pytest.approx(3.5 + 5 * backs.time)
    assert len(set(backs.instance)) == 8 and not warnings()


def classed(block, number):
    block.raypoly.semantic_class = number
    return block


def test_each_instance_has_its_own_id_and_its_source_objects_class(scene, tmp_path):
    def at(corner):
        return 8 * np.cos(corner * np.pi / 6), 8 * np.sin(corner * np.pi / 6), 0

    house, person, car, bench = (add(location=at(corner)) for corner in range(4))
    kit = collect("Kit", classed(house, 50), classed(person, 30), bench)
    kit.children.link(classed(collect("Cars", car), 10))
    classed(instance_of(kit, "Street", (0, 0, 0)), 300)
    tree = classed(collect("Tree", add()), 70)
    trees = [instance_of(tree, f"Tree {corner}", at(corner)) for corner in (4, 5, 6)]
    park = classed(collect("Park", *trees, add(location=at(7)), linked=True), 72)
    park.children.link(classed(collect("Poles", add(location=at(8))), 80))
    add(location=at(9))
    scanner()
    reloaded(tmp_path / "street.blend")
    gathered(frame_end=1, filepath=str(tmp_path / "street.las"))
    cloud = laspy.read(tmp_path / "street.las")

    corner = np.rint(np.arctan2(cloud.y, cloud.x) * 6 / np.pi).astype(np.int64) % 12
    expected = np.array([50, 30, 10, 300, 70, 70, 70, 72, 80, 0], np.int64)[corner]
    assert np.array_equal(cloud.semantic_class, expected)
    assert np.array_equal(cloud.classification, np.where(expected == 300, 0, expected))
    assert len(set(zip(corner, cloud.target, strict=True))) == len(set(cloud.target)) == 10


def test_las_has_each_points_ring_scanner_and_angle_from_straight_down(tmp_path):
    add(size=20)
    scanner(elevations="10, -30, 0", steps=4).name = "Front"
    scanner(elevations="-90", steps=1).name = "Under"
    gathered(frame_end=1, filepath=str(tmp_path / "room.las"))
    cloud = laspy.read(tmp_path / "room.las")
    assert list(cloud.ring) == [2, 0, 1] * 4 + [0] and list(cloud.scanner) == [0] * 12 + [1]
    assert cloud.header.evlrs[1].record_data == b'{"0": "Front", "1": "Under"}'
    degrees = 0.006 * np.array(cloud.scan_angle)
    right, left = degrees[3:6], degrees[9:12]
    assert [*right, *left, degrees[12]] == pytest.approx(
        [100, 60, 90, -100, -60, -90, 0], abs=0.004
    )
