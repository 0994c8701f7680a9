"""Make the files in sample_blends. Blender 4.2 saves them, as it cannot open newer files."""

import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import bpy
from mathutils import Euler
from street import make_street

import raypoly_addon

FOLDER = Path(__file__).resolve().parents[1] / "sample_blends"
Triple = Sequence[float]
DOWN = (180, 0, 0)


def placed(name: str, location: Triple, degrees: Triple = (0, 0, 0), data: Any = None) -> Any:
    """The object that an operator has just added, or a new one for `data`."""
    obj = bpy.context.object
    if data is not None:
        obj = bpy.data.objects.new(name, data)
        bpy.context.collection.objects.link(obj)
    obj.name, obj.location, obj.rotation_euler = name, location, [*map(math.radians, degrees)]
    return obj


def assign(settings: Any, **values: Any) -> None:
    for name, value in values.items():
        setattr(settings, name, value)


def quadric(
    name: str, preset: str, location: Triple, degrees: Triple = (0, 0, 0), **values: Any
) -> Any:
    bpy.ops.raypoly.add_quadric(preset=preset)
    obj = placed(name, location, degrees)
    assign(obj.raypoly_quadric, **values)
    return obj


def source(name: str, location: Triple, degrees: Triple, **pattern: Any) -> Any:
    bpy.ops.object.empty_add(type="SINGLE_ARROW")
    obj = placed(name, location, degrees)
    assign(obj.raypoly_rays, is_source=True, **pattern)
    return obj


def optic(
    name: str, kind: str, location: Triple, degrees: Triple = (0, 0, 0), **values: float | str
) -> bpy.types.Object:
    bpy.ops.raypoly.add_optic(kind=kind, **values)
    return placed(name, location, degrees)


def face(name: str, location: Triple, corners: Sequence[Triple]) -> None:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata([(*corner, 0)[:3] for corner in corners], [], [range(len(corners))])
    placed(name, location, data=mesh)


def ring(radii: Sequence[float]) -> list[Triple]:
    step = math.tau / len(radii)
    return [(r * math.cos(i * step), r * math.sin(i * step)) for i, r in enumerate(radii)]


def look(pivot: Triple, distance: float, tilt: float, turn: float) -> Any:
    """Aim the 3D View, and a camera with it."""
    space = next(a for a in bpy.data.screens["Layout"].areas if a.type == "VIEW_3D").spaces.active
    rotation = Euler((math.radians(tilt), 0, math.radians(turn)))
    assign(space.region_3d, view_location=pivot, view_distance=distance)
    space.region_3d.view_rotation, space.show_region_ui = rotation.to_quaternion(), True
    space.overlay.show_relationship_lines = False
    eye = space.region_3d.view_location + rotation.to_matrix().col[2] * distance * 1.3
    bpy.context.scene.camera = placed(
        "Camera", eye, (tilt, 0, turn), bpy.data.cameras.new("Camera")
    )
    return space


def algorithms(settings: Any) -> None:
    face("Convex Hexagon", (-3.6, -1.3, 0), ring([1.1] * 6))
    face("Concave Star", (-1.2, -1.3, 0), ring([1.2, 0.55] * 5))
    face("Concave L", (1.2, -1.3, 0), [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])
    face("Warped Quad", (3.6, -1.3, 0), [(-1, -1, 0), (1, -1, 0.5), (1, 1, 0), (-1, 1, 0.5)])
    quadric("Sphere", "SPHERE", (-3.6, 1.3, 1))
    quadric(
        "Capped Cylinder",
        "CYLINDER",
        (-1.2, 1.3, 0.8),
        (0, 70, 30),
        radius=0.6,
        height=1.8,
        caps=True,
    )
    quadric(
        "Cone", "CONE", (1.2, 1.3, 1.7), DOWN, both_halves=False, height=1.7, half_angle=math.pi / 6
    )
    quadric("Saddle", "HYPERBOLIC_PARABOLOID", (3.6, 1.3, 0.6), focal_length=0.5)
    source("Rays", (0, 0, 3.5), DOWN, pattern="GRID", columns=48, rows=24, width=9.6, height=4.8)
    assign(settings, most_rays_drawn=50, miss_length=4.5, normal_length=0.22)
    look((0.8, 0, 0.7), 10.5, 58, 12)


def quadric_gallery(settings: Any) -> None:
    presets = [
        "SPHERE", "ELLIPSOID", "CYLINDER", "CONE", "PARABOLOID",
        "HYPERBOLOID_ONE_SHEET", "HYPERBOLOID_TWO_SHEETS", "HYPERBOLIC_PARABOLOID", "PLANE",
    ]  # fmt: skip
    typed = {
        "Parabolic Cylinder": "z + 1 = 2x^2",
        "Hyperbolic Cylinder": "x^2 - y^2 = 0.2",
        "Intersecting Planes": "xy = 0",
    }
    for i, key in enumerate([*presets, *typed]):
        name, place = key.replace("_", " ").title(), (3.2 * (i % 4) - 4.8, 0, 7.8 - 3.2 * (i // 4))
        if key in typed:
            quadric(name, "CUSTOM", place, (12, 0, 20), equation=typed[key], clip="BOX")
            assign(bpy.context.object.raypoly_quadric, clip_low=(-1, -1, -1), clip_high=(1, 1, 1))
        else:
            quadric(name, key, place, (12, 0, 20))
        text = bpy.data.curves.new(name, "FONT")
        assign(text, body=name, size=0.28, align_x="CENTER", resolution_u=3)
        label = placed(f"{name} Label", (place[0], -0.6, place[2] - 1.5), (90, 0, 0), text)
        label.raypoly.ignore = True
    source(
        "Rays",
        (0, -4, 4.6),
        (-90, 0, 0),
        pattern="GRID",
        columns=40,
        rows=30,
        width=12.8,
        height=9.6,
    )
    assign(settings, show_rays=False, show_misses=False, point_size=5)
    space = look((1.2, 0, 4.3), 15.5, 86, 0)
    space.shading.light = "FLAT"
    space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False


def telescope(settings: Any) -> None:
    """A Newtonian, with a lens that relays its focus to a detector."""
    optic("Primary", "MIRROR", (3, 0, 1), (0, 90, 0), focal_length=4, diameter=2)
    optic("Diagonal", "MIRROR", (0, 0, 1), (0, 45, 0), focal_length=0, diameter=0.9)
    radii = {"front_radius": 0.5, "back_radius": -0.5}
    optic("Lens", "LENS", (0, 0, 3), thickness=0.24, diameter=0.64, **radii)
    optic("Detector", "DETECTOR", (0, 0, 4), width=0.8, height=0.8)
    source("Starlight", (-2, 0, 1), (0, 90, 0), pattern="DISC", count=48, diameter=1.9, hole=1)
    assign(settings, color_by="BOUNCE", show_normals=False, ray_color=(0.94, 0.89, 0.26, 0.3))
    look((1.0, 0, 2), 7, 78, -22)


def wall_thickness(settings: Any) -> None:
    """A vase whose wall thins toward one side."""
    around, up, vertices = 48, 24, []
    for inner, level in [(0, k) for k in range(up)] + [(1, k) for k in reversed(range(up))]:
        z = 2.4 * level / (up - 1)
        for x, y in ring([0.85 + 0.25 * math.sin(2.2 * z)] * around):
            shrink = 1 - inner * (0.14 + 0.1 * math.sin(math.atan2(y, x) + 2 * z))
            vertices.append((x * shrink, y * shrink, z))
    quads = [
        [
            (k + b) % (2 * up) * around + (i + a) % around
            for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))
        ]
        for k in range(2 * up)
        for i in range(around)
    ]
    mesh = bpy.data.meshes.new("Vase")
    mesh.from_pydata(vertices, [], quads)
    vase = bpy.context.view_layer.objects.active = placed("Vase", (0, 0, 0), data=mesh)
    vase.select_set(True)
    assign(vase.raypoly_rays, is_source=True, pattern="FACES", inward=True)
    assign(settings, color_by="DISTANCE", show_normals=False, show_rays=False, point_size=9)
    assign(settings, use_max_distance=True, max_distance=0.3, show_misses=False)
    look((0.4, 0, 1.15), 5, 68, 0)


def room_scan(settings: Any) -> None:
    face("Floor", (0, 0, 0), [(-4, -3), (4, -3), (4, 3), (-4, 3)])
    doorway = [(-4, 0), (1, 0), (1, 2.1), (2, 2.1), (2, 0), (4, 0), (4, 2.6), (-4, 2.6)]
    face("Back Wall", (0, 3, 0), [(x, 0, z) for x, z in doorway])
    face("Side Wall", (-4, 0, 0), [(0, -3, 0), (0, 3, 0), (0, 3, 2.6), (0, -3, 2.6)])
    for name, place, size in (
        ("Table", (-2, 1.2, 0.4), (0.8, 0.5, 0.4)),
        ("Crate", (2.4, 0.6, 0.3), (0.3,) * 3),
    ):
        bpy.ops.mesh.primitive_cube_add()
        placed(name, place).scale = size
    bpy.ops.mesh.primitive_monkey_add(size=0.8)
    placed("Suzanne", (-2, 1.2, 1.15), (0, 0, 40))
    quadric("Column", "CYLINDER", (0, 1.8, 1.3), radius=0.3, height=2.6, caps=True)
    quadric("Ball", "SPHERE", (-1.8, -1.5, 0.5), radius=0.5)
    angles = {"lowest": math.radians(-50), "highest": math.radians(20)}
    source(
        "Scanner", (0.3, -0.6, 1.4), (0, 0, 0), pattern="SCANNER", channels=48, steps=540, **angles
    )
    assign(settings, color_by="DISTANCE", show_normals=False, show_misses=False, point_size=4)
    assign(settings, most_rays_drawn=40)
    look((0.9, 0.6, 0.3), 12, 60, 28)


def flight(settings: Any) -> None:
    """The same room, with a VLP-16 that is carried through it for two seconds."""
    room_scan(settings)
    bpy.data.objects.remove(bpy.data.objects["Scanner"])
    bpy.ops.raypoly.add_source(pattern="SCANNER", preset="VLP-16", rotation=(0, 0.6, 0))
    scanner = bpy.context.object
    assign(scanner.raypoly_rays, steps=450, noise=0.005)
    for frame, place in ((1, (-3, -0.4, 1.5)), (48, (3, -1.2, 1.5))):
        scanner.location = place
        scanner.keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_end = 48
    bpy.context.scene.frame_set(24)
    assign(settings, color_by="TIME", show_rays=False, most_hits_drawn=200_000, point_size=3)


def street(settings: Any) -> None:
    """An OS1-64 on a car, in a street whose collections have classes."""
    select(make_street())
    bpy.ops.raypoly.add_source(pattern="SCANNER", preset="OS1-64", mount=True)
    assign(bpy.context.object.raypoly_rays, noise=0.01)
    bpy.ops.raypoly.number_collections()
    bpy.data.objects["Trunk"].raypoly.semantic_class = 71
    assign(settings, color_by="CLASS", show_normals=False, show_rays=False, show_misses=False)
    space = look((22, -3, 0), 44, 52, -72)
    space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False


def solids(settings: Any) -> None:
    """A block with rounded corners, drilled three ways; and a glass ball half under water."""
    bpy.ops.mesh.primitive_cube_add()
    parts = [placed("Block", (-2, 0, 1)), quadric("Rounding", "SPHERE", (-2, 0, 1), radius=1.38)]
    drill = {"radius": 0.5, "height": 2.0, "caps": True}
    drills = [
        quadric(f"Drill {axis}", "CYLINDER", (-2, 0, 1), degrees, **drill)
        for axis, degrees in (("X", (0, 90, 0)), ("Y", (90, 0, 0)), ("Z", (0, 0, 0)))
    ]
    blank = combine("Blank", "INTERSECTION", parts)
    combine("Drilled Part", "DIFFERENCE", [blank, *drills])
    source("Gauge", (-2, 0, 2.8), DOWN, pattern="GRID", columns=9, rows=1, width=1.8)

    bpy.ops.mesh.primitive_cube_add()
    water = placed("Water", (1.8, 0, 0.9))
    water.scale, water.color = (1.5, 1, 0.9), (0.1, 0.4, 1.0, 0.25)
    ball = quadric("Glass Ball", "SPHERE", (1.5, 0, 1.8), radius=0.75)
    for obj, index in ((water, 1.333), (ball, 1.5)):
        assign(obj.raypoly, surface_choice="GLASS", ior=index)
    face("Table", (0, 0, 0), [(-3.6, -1.5), (3.8, -1.5), (3.8, 1.5), (-3.6, 1.5)])
    bpy.data.objects["Table"].color = (0.2, 0.2, 0.2, 1)
    source("Beam", (1.2, 0, 3.2), (0, 160, 0), pattern="GRID", columns=41, rows=1, width=2.2)
    for obj in bpy.data.objects:
        obj.empty_display_size = 0.3 if obj.raypoly_rays.is_source else obj.empty_display_size
        obj.select_set(False)
    assign(settings, color_by="BOUNCE", show_normals=False, ray_color=(0.94, 0.89, 0.26, 0.5))
    settings.show_through = True
    look((0.9, 0, 1.3), 8, 70, 16).shading.color_type = "OBJECT"


def block(name: str, low: Triple, high: Triple) -> bpy.types.Object:
    bpy.ops.mesh.primitive_cube_add()
    for vertex in bpy.context.object.data.vertices:
        vertex.co = [(a, b)[c > 0] for a, b, c in zip(low, high, vertex.co, strict=True)]
    return placed(name, (0, 0, 0))


def select(*objects: bpy.types.Object) -> None:
    for obj in bpy.data.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def printed_part(settings: Any) -> None:
    """A case in millimetres, with one thin wall, a tapering rib and a bore that is off centre."""
    scene = bpy.context.scene
    assign(scene.unit_settings, scale_length=0.001, length_unit="MILLIMETERS")
    case = block("Case", (-30, -20, 0), (30, 20, 18))
    rib = block("Rib", (-1.5, -18, 1), (1.5, 18, 15))
    for vertex in rib.data.vertices:
        vertex.co.x *= 0.15 if vertex.co.z > 10 else 1
    tools = [("DIFFERENCE", block("Pocket", (-27, -19.4, 2), (28, 17, 20))), ("UNION", rib)]
    for operation, radius, x, z in (("UNION", 7, -15, 8), ("DIFFERENCE", 4, -12.6, 11)):
        bpy.ops.mesh.primitive_cylinder_add(vertices=48, radius=radius, depth=14)
        tools.append((operation, placed("Boss", (x, 2, z))))
    select(case)
    for operation, tool in tools:
        assign(case.modifiers.new("Boolean", "BOOLEAN"), operation=operation, object=tool)
        bpy.ops.object.modifier_apply(modifier="Boolean")
        bpy.data.objects.remove(tool)
    settings.source, scene.raypoly_survey.below_thickness = "CAMERA", 1
    space = look((9, 3, 2), 115, 52, 32)
    space.overlay.grid_scale, space.clip_start, scene.camera.data.clip_end = 0.001, 0.5, 1000


def city_block(settings: Any) -> None:
    """Houses round a yard and a tower, in Berlin at the equinox."""
    houses = [
        block(f"House {number}", (x, y, 0), (x + width, y + depth, height))
        for number, (x, y, width, depth, height) in enumerate(
            [
                (-50, -35, 50, 12, 15), (-50, -23, 12, 46, 18), (-50, 23, 50, 12, 21),
                (-12, -23, 12, 30, 12), (18, -32, 20, 20, 48), (16, 8, 36, 26, 14),
            ],
            1,
        )
    ]  # fmt: skip
    dome = quadric("Dome", "SPHERE", (34, 21, 14), radius=9)
    face("Ground", (0, 0, 0), [(-70, -55), (70, -55), (70, 55), (-70, 55)])
    select(bpy.data.objects["Ground"], dome, *houses)
    place = {"latitude": 52.5, "longitude": 13.4, "below_sun_hours": 0}
    assign(bpy.context.scene.raypoly_survey, quantity="SUN_HOURS", **place)
    settings.source = "CAMERA"
    space = look((22, 8, -5), 190, 42, 20)
    space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False
    space.clip_start, bpy.context.scene.camera.data.clip_end = 1, 1000


def prism(settings: Any) -> None:
    """Dense flint at its least deviation."""
    optic("Prism", "PRISM", (0, 0, 1.6), (0, -90, 0), glass="N-SF11", length=1)
    light = {"light": "SPECTRUM", "shortest": 410, "colors": 28}
    source(
        "White Light",
        (-2.6, 0, -0.2),
        (0, 55, 0),
        pattern="GRID",
        columns=1,
        rows=3,
        width=0.1,
        height=0.3,
        **light,
    )
    optic("Screen", "DETECTOR", (3.9, 0, -0.65), (0, 124, 0), width=1.8, height=1)
    assign(settings, show_normals=False, ray_color=(1, 1, 1, 0.7))
    select(bpy.data.objects["White Light"])
    space = look((2.3, 0, 0), 9, 80, -14)
    space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False


def achromat(settings: Any) -> None:
    """A cemented doublet in millimetres, at f/4.5, on its axis and one degree off it."""
    assign(bpy.context.scene.unit_settings, scale_length=0.001, length_unit="MILLIMETERS")
    for name, x, glass, radii, thickness in (
        ("Crown", 0, "N-BK7", (61.47, -44.64), 6),
        ("Flint", 6, "N-SF5", (-44.64, -129.94), 2.5),
    ):
        shape = {"front_radius": radii[0], "back_radius": radii[1], "thickness": thickness}
        optic(name, "LENS", (x, 0, 0), (0, 90, 0), glass=glass, diameter=25, **shape)
    optic("Detector", "DETECTOR", (105.6, 0, 0), (0, 90, 0), width=12, height=12)
    for name, tilt in (("On Axis", 0), ("Off Axis", 1)):
        beam = {"pattern": "DISC", "count": 300, "diameter": 22, "light": "LINES"}
        source(name, (-20, 0, -0.35 * tilt), (0, 90 - tilt, 0), **beam).empty_display_size = 8
    assign(settings, show_normals=False, show_hits=False, most_rays_drawn=60)
    bpy.ops.raypoly.cast()
    bpy.ops.raypoly.best_focus()
    bpy.ops.object.select_all(action="DESELECT")
    bpy.context.view_layer.objects.active = None
    space = look((54, 0, -14), 150, 80, -14)
    space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False
    space.clip_start = 0.5


def combine(name: str, operation: str, parts: Sequence[bpy.types.Object]) -> bpy.types.Object:
    select(*parts)
    bpy.context.view_layer.update()
    bpy.ops.raypoly.add_solid(operation=operation)
    bpy.context.object.name = name
    return bpy.context.object


def save(make: Callable[[Any], None]) -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene = bpy.context.scene
    scene.raypoly.source, scene.render.filepath = "SOURCES", "//"
    make(scene.raypoly)
    save_without_local_paths(FOLDER / f"{make.__name__}.blend")


def save_without_local_paths(path: Path) -> None:
    # A file browser remembers the home folder.
    for area in (area for screen in bpy.data.screens for area in screen.areas):
        for space in area.spaces:
            if space.type == "FILE_BROWSER" and space.params:
                space.params.directory = b"/" * 200
                space.params.directory = b"//"
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True, copy=True, relative_remap=False)


SAMPLES = [
    algorithms, quadric_gallery, telescope, wall_thickness, room_scan, solids, printed_part,
    city_block, prism, achromat, flight, street,
]  # fmt: skip

if __name__ == "__main__":
    if bpy.app.version[:2] != (4, 2):
        sys.exit("Run this with Blender 4.2: python3 tools/dev.py samples")
    raypoly_addon.register()
    for sample in SAMPLES:
        if sample.__name__ in sys.argv[1:] or not sys.argv[1:]:
            save(sample)
    raypoly_addon.unregister()
