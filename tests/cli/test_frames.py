"""A frame is the same however it is asked for."""

import bpy
import numpy as np
import pytest

from raypoly_addon import cli
from support.scenes import add, add_source, assign, node_modifier


def rigid_body():
    add()
    bpy.ops.rigidbody.object_add()


def cloth():
    add("grid", size=4).modifiers.new("Cloth", "CLOTH")


def soft_body():
    add("grid", size=4).modifiers.new("Soft", "SOFT_BODY").settings.use_goal = False


def particles():
    grain, emitter = add(location=(50, 0, 0)), add("plane", size=0.1)
    system = emitter.modifiers.new("Grains", "PARTICLE_SYSTEM").particle_system
    assign(system.settings, count=1, frame_end=1, render_type="OBJECT", instance_object=grain)
    system.settings.particle_size, emitter.show_instancer_for_viewport = 1, False
    emitter.show_instancer_for_render = False


def simulation_nodes():
    kinds = "SimulationInput", "SetPosition", "SimulationOutput"
    link, start, before, move, after, end = node_modifier(add(), *kinds)
    before.pair_with_output(after)
    move.inputs["Offset"].default_value = (0, 0, -0.1)
    link(start.outputs[0], before.inputs["Geometry"])
    link(before.outputs["Geometry"], move.inputs[0])
    link(move.outputs[0], after.inputs["Geometry"])
    link(after.outputs["Geometry"], end.inputs[0])


@pytest.mark.parametrize("make", [rigid_body, cloth, soft_body, particles, simulation_nodes])
def test_an_unbaked_simulation_is_played_to_the_frame(make, scene, tmp_path):
    make()
    add_source((0.03, 0.04, 20))
    scene.raypoly.source = "SELECTED"
    for frame, name in ((1, "start"), (25, "jumped")):
        scene.frame_set(frame)
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / f"{name}.blend"), copy=True)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "start.blend"))
    played = {}
    for frame in range(1, 26):
        bpy.context.scene.frame_set(frame)
        bpy.ops.raypoly.cast()
        (played[frame],) = bpy.context.scene.raypoly.hits.distance
    assert played[25] > played[9] + 1

    def found(name, *flags):
        out = tmp_path / "hits.npz"
        assert cli.main(["cast", str(tmp_path / f"{name}.blend"), *flags, "--out", str(out)]) == 0
        files = sorted(tmp_path.glob("hits*.npz"))
        distances = [np.load(path)["distance"][0] for path in files]
        for path in files:
            path.unlink()
        return pytest.approx(distances)

    assert found("start", "--frames", "25") == [played[25]]
    assert found("jumped") == [played[25]]
    assert found("start", "--frames", "25", "--as-rendered") == [played[25]]
    assert found("jumped", "--frames", "25,9,20-21") == [played[n] for n in (9, 20, 21, 25)]
