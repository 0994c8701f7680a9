"""A seeded run of edits, undo and loading with Live on. Runs in the wheel and in a real window."""

import random

import bpy
import numpy as np

from . import edits


class Soak:
    """`addon` is the package. The scene Main casts from a camera, and Other from an empty."""

    def __init__(self, addon, enable, disable, path, seed=6):
        self.addon, self.enable, self.disable, self.path = addon, enable, disable, path
        self.random, self.history = random.Random(seed), []
        bpy.data.batch_remove([*bpy.data.objects, *bpy.data.collections])
        bpy.context.scene.name = "Main"
        kit = bpy.data.collections.new("Kit")
        for scene in (bpy.context.scene, bpy.data.scenes.new("Other")):
            scene.collection.children.link(kit)
            scene.collection.children.link(bpy.data.collections.new("Shelf"))
            scene.view_layers.new("Second")
            self.add_source(scene)
        box = bpy.data.node_groups.new("Box", "GeometryNodeTree")
        box.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
        cube, end = box.nodes.new("GeometryNodeMeshCube"), box.nodes.new("NodeGroupOutput")
        box.links.new(cube.outputs[0], end.inputs[0])
        box.use_fake_user = True
        for make in (edits.add_mesh, edits.add_mesh, edits.add_quadric, edits.add_instancer):
            make(self)
        self.save()
        self.load()

    def add_source(self, scene):
        if scene.name == "Main":
            source = scene.camera = bpy.data.objects.new("Eye", bpy.data.cameras.new("Eye"))
        else:
            source = bpy.data.objects.new("Beam", None)
            scene.camera = bpy.data.objects.new("Lens", bpy.data.cameras.new("Lens"))
            scene.camera.parent = source
            scene.collection.objects.link(scene.camera)
        source.location.z = 9
        scene.collection.objects.link(source)
        scene.raypoly.source, scene.raypoly.ray_count, scene.raypoly.live = "CAMERA", 200, True

    def step(self):
        others = [self.cast, self.save, self.load, self.restart, self.redo, *[self.undo] * 4]
        chosen = self.random.choice([*edits.EDITS, *others])
        self.history.append(chosen.__name__)
        if chosen in edits.EDITS:
            chosen(self)
            bpy.ops.ed.undo_push()
        else:
            chosen()

    def live_equals_fresh(self):
        """The fresh cast shares nothing with Live's, and leaves its memory alone."""
        scene, live = bpy.context.scene, bpy.context.scene.raypoly.result
        states = self.addon.blender.runtime.state._states
        remembered = states.pop(scene.session_uid)
        self.cast()
        fresh, states[scene.session_uid] = scene.raypoly.result, remembered
        pairs = zip(live.hits.arrays().values(), fresh.hits.arrays().values(), strict=True)
        return (
            live is not fresh
            and not remembered.out_of_date
            and (live.world.names, live.world.warnings) == (fresh.world.names, fresh.world.warnings)
            and np.array_equal(live.blocked, fresh.blocked)
            and all(np.array_equal(*pair) for pair in pairs)
        )

    def homes(self):
        scene = bpy.context.scene
        return [scene.collection, *scene.collection.children]

    def objects(self):
        return [obj for obj in bpy.context.scene.objects if obj.name not in ("Eye", "Beam", "Lens")]

    def pick(self, suits=bool):
        suitable = sorted(filter(suits, self.objects()), key=lambda obj: obj.name)
        return self.random.choice(suitable) if suitable else None

    def any(self):
        return self.pick() or edits.add_mesh(self)

    def place(self):
        return [self.random.uniform(-2, 2) for _ in range(3)]

    def cast(self):
        bpy.ops.raypoly.cast()

    def undo(self):
        if bpy.ops.ed.undo.poll():
            bpy.ops.ed.undo()

    def redo(self):
        if bpy.ops.ed.redo.poll():
            bpy.ops.ed.redo()

    def save(self):
        bpy.ops.wm.save_as_mainfile(filepath=self.path)

    def load(self):
        bpy.ops.wm.open_mainfile(filepath=self.path, load_ui=False)
        with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
            bpy.ops.ed.undo_push()

    def restart(self):
        self.disable()
        self.enable()
