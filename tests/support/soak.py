"""Seeded, mixed steps with Live on. Runs in the wheel and in a real window."""

import random

import bpy
import numpy as np


class Soak:
    def __init__(self, enable, disable, path):
        self.enable, self.disable, self.path = enable, disable, path
        self.random, self.history = random.Random(6), []
        for name in ("Other", None):
            scene = bpy.data.scenes.new(name) if name else bpy.context.scene
            scene.camera = bpy.data.objects.new("Eye", bpy.data.cameras.new("Eye"))
            scene.camera.location.z = 9
            scene.collection.objects.link(scene.camera)
            scene.raypoly.source, scene.raypoly.ray_count, scene.raypoly.live = "CAMERA", 300, True
        self.add()
        self.add_quadric()
        bpy.ops.wm.save_as_mainfile(filepath=path)
        self.load()

    def step(self):
        edits = [
            "add",
            "add_quadric",
            "move",
            "move",
            "delete",
            "rename",
            "mode",
            "switch",
            "frame",
        ]
        name = self.random.choice(
            [*edits, "cast", "cast", "undo", "undo", "redo", "load", "restart"]
        )
        self.history.append(name)
        getattr(self, name)()
        if name in edits:
            bpy.ops.ed.undo_push()

    def live_equals_fresh(self):
        live = bpy.context.scene.raypoly.hits
        self.cast()
        fresh = bpy.context.scene.raypoly.hits
        pairs = zip(live.arrays().values(), fresh.arrays().values(), strict=True)
        return (
            live is not fresh
            and live.names == fresh.names
            and all(np.array_equal(*p) for p in pairs)
        )

    def target(self):
        targets = [obj for obj in bpy.context.scene.objects if obj.type != "CAMERA"]
        return self.random.choice(targets) if targets else self.add()

    def place(self):
        return [self.random.uniform(-2, 2) for _ in range(3)]

    def leave_edit_mode(self):
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")

    def add(self):
        bpy.ops.mesh.primitive_monkey_add(location=self.place())
        return bpy.context.view_layer.objects.active

    def add_quadric(self):
        self.leave_edit_mode()
        bpy.ops.raypoly.add_quadric(preset="PARABOLOID", location=self.place())
        bpy.context.view_layer.objects.active.raypoly.surface = "MIRROR"

    def move(self):
        self.target().location = self.place()

    def delete(self):
        self.leave_edit_mode()
        bpy.data.objects.remove(self.target())

    def rename(self):
        self.target().name = f"Name {len(self.history)}"

    def mode(self):
        if bpy.context.mode != "OBJECT":
            self.leave_edit_mode()
        elif (target := self.target()).type == "MESH":
            bpy.context.view_layer.objects.active = target
            bpy.ops.object.mode_set(mode="EDIT")

    def switch(self):
        self.leave_edit_mode()
        bpy.context.window.scene = next(s for s in bpy.data.scenes if s != bpy.context.scene)

    def frame(self):
        bpy.context.scene.frame_set(self.random.randrange(50))

    def cast(self):
        bpy.ops.raypoly.cast()

    def undo(self):
        if bpy.ops.ed.undo.poll():
            bpy.ops.ed.undo()

    def redo(self):
        if bpy.ops.ed.redo.poll():
            bpy.ops.ed.redo()

    def load(self):
        bpy.ops.wm.open_mainfile(filepath=self.path, load_ui=False)
        with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
            bpy.ops.ed.undo_push()

    def restart(self):
        self.disable()
        self.enable()
