"""The edits that the random run chooses from. Each takes the run, and may find nothing to do."""

import bmesh
import bpy

EDITS = []


def edit(function):
    EDITS.append(function)
    return function


def leave_edit_mode():
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def _new(run, name, data=None):
    obj = bpy.data.objects.new(name, data)
    run.random.choice(run.homes()).objects.link(obj)
    obj.location = run.place()
    return obj


def _toggle(owner, name):
    setattr(owner, name, not getattr(owner, name))


@edit
def add_mesh(run):
    mesh, shape = bpy.data.meshes.new("Part"), bmesh.new()
    bmesh.ops.create_cube(shape, size=1.5)
    shape.to_mesh(mesh)
    shape.free()
    return _new(run, "Part", mesh)


@edit
def add_text(run):
    text = bpy.data.curves.new("Label", "FONT")
    text.body, text.size = "H", 3
    _new(run, "Label", text)


@edit
def add_quadric(run):
    leave_edit_mode()
    preset = run.random.choice(["SPHERE", "PARABOLOID", "CYLINDER"])
    bpy.ops.raypoly.add_quadric(preset=preset, location=run.place())


@edit
def combine(run):
    """Any object may be a part, so that missing, open and circular ones come up too."""
    solid = run.pick(lambda obj: obj.raypoly_solid.version) if run.random.random() < 0.5 else None
    part = run.any()
    settings = (solid or _new(run, "Solid")).raypoly_solid
    settings.version = 1
    settings.operation = run.random.choice(["UNION", "UNION", "DIFFERENCE", "INTERSECTION"])
    settings.parts.add().object = part


@edit
def add_instancer(run):
    empty = bpy.data.objects.new("Copy", None)
    bpy.context.scene.collection.objects.link(empty)
    empty.location, empty.instance_type = run.place(), "COLLECTION"
    empty.instance_collection = bpy.data.collections["Kit"]


@edit
def switch_instancing(run):
    if empty := run.pick(lambda obj: obj.instance_collection):
        empty.instance_type = "NONE" if empty.instance_type == "COLLECTION" else "COLLECTION"


@edit
def shift_kit(run):
    bpy.data.collections["Kit"].instance_offset = run.place()


@edit
def delete(run):
    leave_edit_mode()
    while len(run.objects()) > 9 or (run.random.random() < 0.5 and run.objects()):
        bpy.data.objects.remove(run.pick())


@edit
def move(run):
    run.any().location = run.place()


@edit
def move_source(run):
    bpy.data.objects[run.random.choice(["Eye", "Beam"])].location.xy = run.place()[:2]


@edit
def rename(run):
    run.any().name = f"Name {len(run.history)}"


@edit
def set_parent(run):
    child, parent = run.any(), run.any()
    child.parent = None if child.parent or parent.parent or child == parent else parent


@edit
def hide(run):
    obj = run.any()
    way = run.random.choice(["hide_viewport", "hide_render", "visible_camera", "eye"])
    if way != "eye":
        _toggle(obj, way)
    elif obj.name in bpy.context.view_layer.objects:
        obj.hide_set(not obj.hide_get())


@edit
def hide_source(run):
    _toggle(bpy.data.objects[run.random.choice(["Eye", "Beam"])], "hide_viewport")


@edit
def hide_collection(run):
    leave_edit_mode()
    branch = run.random.choice(list(bpy.context.view_layer.layer_collection.children))
    owner, switch = run.random.choice(
        [
            (branch, "exclude"),
            (branch, "hide_viewport"),
            (branch.collection, "hide_viewport"),
            (branch.collection, "hide_render"),
        ]
    )
    _toggle(owner, switch)


@edit
def draw_as_wire(run):
    obj = run.any()
    obj.display_type = "WIRE" if obj.display_type == "TEXTURED" else "TEXTURED"


@edit
def set_surface(run):
    settings = run.any().raypoly
    settings.surface = run.random.choice(["ABSORB", "MIRROR", "GLASS"])
    settings.ior, settings.ignore = run.random.uniform(1, 2), run.random.random() < 0.2


@edit
def reshape(run):
    obj = run.any()
    if obj.type == "FONT":
        obj.data.body = run.random.choice("HOX")
    elif obj.type == "EMPTY":
        obj.raypoly_quadric.radius = obj.raypoly_quadric.height = run.random.uniform(0.5, 2)
    elif obj.mode == "EDIT":
        next(iter(bmesh.from_edit_mesh(obj.data).verts)).co = run.place()
        bmesh.update_edit_mesh(obj.data)
    else:
        obj.data.vertices[0].co = run.place()
        obj.data.update()


@edit
def change_modifiers(run):
    if obj := run.pick(lambda obj: obj.type == "MESH"):
        if not obj.modifiers:
            obj.modifiers.new("Change", run.random.choice(["SUBSURF", "ARRAY", "WAVE"]))
        elif run.random.random() < 0.6:
            _toggle(obj.modifiers[0], run.random.choice(["show_viewport", "show_render"]))
        else:
            obj.modifiers.clear()


@edit
def change_nodes(run):
    """From Blender 5.3 an empty can carry nodes."""
    kinds = ("MESH", "EMPTY") if bpy.app.version >= (5, 3) else ("MESH",)
    if obj := run.pick(lambda obj: obj.type in kinds and not obj.instance_collection):
        if "Nodes" in obj.modifiers:
            obj.modifiers.clear()
        else:
            obj.modifiers.new("Nodes", "NODES").node_group = bpy.data.node_groups["Box"]


@edit
def edit_nodes(run):
    size = bpy.data.node_groups["Box"].nodes["Cube"].inputs["Size"]
    size.default_value = [run.random.uniform(1, 3)] * 3


@edit
def keyframe(run):
    obj = run.any()
    obj.location = run.place()
    obj.keyframe_insert("location")


@edit
def change_frame(run):
    # As the timeline does. `frame_set` also evaluates view layers that no window shows, and after
    # an undo Blender 5.3 can crash in those, with or without a cast.
    bpy.context.scene.frame_current = run.random.randrange(50)


@edit
def switch_mode(run):
    layer = bpy.context.view_layer
    if bpy.context.mode != "OBJECT":
        leave_edit_mode()
    elif obj := run.pick(lambda obj: obj.type == "MESH" and obj.visible_get()):
        layer.objects.active = obj
        bpy.ops.object.mode_set(mode="EDIT")


@edit
def switch_scene(run):
    leave_edit_mode()
    bpy.context.window.scene = bpy.data.scenes[run.random.choice(["Main", "Other"])]


@edit
def switch_view_layer(run):
    leave_edit_mode()
    bpy.context.window.view_layer = run.random.choice(list(bpy.context.scene.view_layers))


@edit
def switch_background_set(run):
    scene = bpy.data.scenes["Main"]
    scene.background_set = None if scene.background_set else bpy.data.scenes["Other"]


@edit
def change_options(run):
    settings = bpy.context.scene.raypoly
    name, values = run.random.choice(
        [
            ("query", ["FIRST", "ALL", "OCCLUDED"]),
            ("skip_back_faces", [False, True]),
            ("as_rendered", [False, False, True]),
            ("bounces", [0, 3]),
            ("ray_count", [100, 200]),
        ]
    )
    setattr(settings, name, run.random.choice(values))
