"""A file that uses every preset, pattern, surface and setting. Each scene opens ready to cast."""

import math

import bpy
import numpy as np
from samples import DOWN, assign, optic, placed, quadric, source
from street import drive, leaves

from raypoly_addon import Glass
from raypoly_addon.blender.writing.settings import store_glass

RAYS = "ox,oy,oz,dx,dy,dz\n0.1,0.2,5,0,0,-1\n0.3,-4,0.1,0,2,0.1\n9,9,9,0,0,1\n"
_DIMENSIONS = {
    "SPHERE": {"radius": 0.7},
    "ELLIPSOID": {"radius_x": 0.9, "radius_y": 0.6, "radius_z": 0.4},
    "CYLINDER": {"radius": 0.6, "height": 1.1, "caps": True},
    "CONE": {"half_angle": 0.5, "height": 1.2, "both_halves": False},
    "PARABOLOID": {"focal_length": 0.4, "height": 0.6, "flip": True},
    "HYPERBOLOID_ONE_SHEET": {"radius": 0.4, "axial_radius": 0.7, "clip": "BOX"},
    "HYPERBOLOID_TWO_SHEETS": {"radius": 0.3, "axial_radius": 0.4, "both_halves": False},
    "HYPERBOLIC_PARABOLOID": {"focal_length": 0.6, "size": 1.5},
    "PLANE": {"size": 1.7, "use_aperture": True, "diameter": 1.8, "hole": 0.5},
    "CONIC": {"curvature_radius": -1.5, "conic_constant": -0.6, "diameter": 1.6},
    "CUSTOM": {"equation": "x^2/0.7 + 2y^2 + z^2 + xy/3 = 0.9", "clip": "NONE"},
}


def make_all() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    spare = bpy.context.scene
    for make in (presets, patterns, surfaces, optics, aspheres, light, scan, camera, ray_file):
        scene = bpy.context.window.scene = bpy.data.scenes.new(make.__name__)
        scene.raypoly.source, scene.render.filepath = "SELECTED", "//"
        make(scene.raypoly)
    bpy.data.scenes.remove(spare)


def _cube(name: str, location: tuple[float, ...], size: float = 2) -> bpy.types.Object:
    bpy.ops.mesh.primitive_cube_add(size=size)
    return placed(name, location, (3, 5, 7))


def presets(settings: bpy.types.PropertyGroup) -> None:
    for i, (preset, dimensions) in enumerate(_DIMENSIONS.items()):
        quadric(f"Default {preset}", preset, (4 * i, 2, 0), (20, 10, 0))
        quadric(f"Set {preset}", preset, (4 * i, -2, 0), (25, -15, 5), **dimensions).scale.y = 1.3
    quadric("Exact", "SPHERE", (44, 2, 0))
    bpy.ops.raypoly.set_exact(dimension="radius", value="4/3")
    growing = quadric("Animated", "SPHERE", (44, -2, 0)).raypoly_quadric
    for frame, radius in ((0, 0.5), (3, 1.5)):
        growing.radius = radius
        growing.keyframe_insert("radius", frame=frame)
    grid = {"columns": 97, "rows": 15, "width": 48.3, "height": 7.1}
    source("Grid", (22.03, 0.07, 9), DOWN, pattern="GRID", **grid)
    settings.query = "ALL"


def patterns(settings: bpy.types.PropertyGroup) -> None:
    _cube("Room", (0, 0, 0), 30)
    ball = quadric("Ball", "SPHERE", (1, 6, 2))
    each = {
        "AUTO": {},
        "SINGLE": {},
        "FAN": {"count": 9, "angle": math.radians(70)},
        "CONE": {"count": 11, "use_random": True, "seed": 5},
        "GRID": {"columns": 3, "rows": 4, "width": 2, "height": 0.5},
        "DISC": {"count": 13, "diameter": 2, "hole": 0.5},
        "SPHERE": {"count": 17},
        "SCANNER": {"channels": 3, "steps": 7, "lowest": -0.4, "highest": 0.1},
        "AIM": {"count": 19, "aim": ball, "stop_at_aim": True},
    }
    sources = [
        source(name, (i - 4, 0.3, 0.1), (10 + 20 * i, 13, 0), pattern=name, **values)
        for i, (name, values) in enumerate(each.items())
    ]
    for kind in ("SPOT", "SUN", "POINT"):
        bpy.ops.object.light_add(type=kind)
        sources.append(placed(kind, (0.2, -3, 9), (11, 17, 0)))
    sources += [_cube("VERTICES", (-6, -6, 0)), _cube("FACES", (6, -6, 0))]
    assign(sources[-2].raypoly_rays, pattern="VERTICES", hit_self=True)
    assign(sources[-1].raypoly_rays, pattern="FACES", inward=True)
    for obj in sources:
        obj.select_set(True)


def surfaces(settings: bpy.types.PropertyGroup) -> None:
    for i, surface in enumerate(("ABSORB", "MIRROR", "GLASS")):
        for obj in (_cube(surface, (3 * i, 2, 0)), quadric(surface, "SPHERE", (3 * i, -2, 0))):
            assign(obj.raypoly, surface=surface, ior=1.33 + i / 10)
    _cube("Ignored", (0, 2, 4)).raypoly.ignore = True
    bpy.ops.raypoly.add_lens(front_radius=3, back_radius=-5, diameter=2.5, thickness=0.7, ior=1.6)
    placed("Lens", (9, -2, 0))
    kit, part = bpy.data.collections.new("Kit"), _cube("Part", (0, 0, 0))
    bpy.context.collection.objects.unlink(part)
    kit.objects.link(part)
    bpy.ops.object.collection_instance_add(collection="Kit")
    placed("Instancer", (9, 2, 0)).raypoly.surface = "GLASS"
    settings.detector = _cube("Floor", (4, 0, -25), 40)
    source("Beam", (4.51, 0.03, 9), DOWN, pattern="GRID", columns=25, rows=15, width=12, height=7)
    settings.bounces = 5


def optics(settings: bpy.types.PropertyGroup) -> None:
    lens = optic("Lens", "LENS", (0, 0, 2), front_radius=3, back_conic=-2, thickness=0.4, ior=1.6)
    lens.raypoly.show_in_render = True
    optic("Stop", "STOP", (0, 0, 1), opening=0.9)
    optic("Prism", "PRISM", (0, 0, 3), apex_angle=0.2)
    optic("Mirror", "MIRROR", (0, 0, 6), diameter=3, hole=0.1, off_axis=1.5, focal_length=1)
    optic("Detector", "DETECTOR", (-1.5, 0, 5), width=1, height=2)
    source("Beam", (0.01, 0.02, 0), (0, 0, 0), pattern="DISC", count=200)
    assign(settings, source="SOURCES", fit_view=False, fit_normals=False, use_color_range=True)


def aspheres(settings: bpy.types.PropertyGroup) -> None:
    terms = {"front_terms": "0 0.02 -0.004", "back_terms": "0.01", "term_unit": 0.9}
    lens = optic("Asphere", "LENS", (0, 0, 2), **terms)
    store_glass(
        lens.raypoly, Glass.of_formula("Own", 2, (1.1, 0.007, 0.2, 0.02, 1, 100), (300, 900))
    )
    optic("Maker's", "LENS", (0, 0, 3), glass="CDGM F5")
    optic("Barrel", "TUBE", (0, 0, 3.5), diameter=0.4, length=1)
    optic("Corrected", "MIRROR", (0, 0, 6), diameter=3, terms="0 0.003")
    source("Gaussian", (0.01, 0.02, 0), (0, 0, 0), pattern="DISC", count=99, falloff=1.5)
    assign(settings, source="SOURCES", bounces=20, job="OPTICS")
    assign(settings, inspect="OBJECT", inspect_object=lens)
    assign(settings, inspect_method="WINDING", inspect_step=2, show_scan_conversion=True)
    survey = settings.id_data.raypoly_survey
    assign(survey, quantity="SUN_HOURS", use_hours=True, per_day=True, use_utc_offset=True)
    assign(survey, utc_offset=2, through_glass=True, use_alpha=True, above_horizon=False)


def scan(settings: bpy.types.PropertyGroup) -> None:
    """A scanner that moves toward a mirror, a pane, leaves and a moving cube."""
    scene = settings.id_data
    walls = bpy.data.collections.new("Walls")
    walls.objects.link(_cube("Hall", (0, 0, 0), 30))
    walls.raypoly.semantic_class = 50
    scene.collection.children.link(walls)
    _cube("Looking Glass", (6, -4, 0)).raypoly.surface = "MIRROR"
    assign(_cube("Pane", (6, 0, 0)).raypoly, surface="GLASS", semantic_class=300)
    _cube("Hedge", (6, 4, 0)).data.materials.append(leaves(np.random.default_rng(0)))
    drive(_cube("Van", (0, 0, 0)), {0: (4, 9, 0), 9: (9, 7, 0.5)})
    bpy.ops.raypoly.add_source(pattern="SCANNER", preset="VLP-16")
    drive(bpy.context.object, {0: (0.01, 0.02, 0), 9: (2, 0.5, 0.2)})
    angles = {"elevations": "4.1, -6.2, 0.3", "azimuth_offsets": "1.5, -2, 0", "field_of_view": 2.5}
    assign(bpy.context.object.raypoly_rays, steps=150, noise=0.01, **angles)
    assign(settings, source="SOURCES", use_alpha=True, color_by="CLASS")
    scene.frame_end = 7


def light(settings: bpy.types.PropertyGroup) -> None:
    glasses = {
        "NAMED": {"glass_name": "F2", "use_coating": True, "transmittance": 0.9},
        "ABBE": {"ior": 1.6, "abbe": 31, "anomaly": 0.01},
        "SELLMEIER": {"sellmeier_b": (1.1, 0.2, 1), "sellmeier_c": (0.007, 0.02, 100)},
    }
    for i, (kind, values) in enumerate(glasses.items()):
        lens = optic(kind, "LENS", (0, 0, 1 + i), front_radius=9, back_radius=-7, back_diameter=1.1)
        assign(lens.raypoly, glass_kind=kind, **values)
    optic("Splitter", "SPLITTER", (0, 0, 4), (0, 44, 0), width=2, height=2).raypoly.split = 0.3
    assign(_cube("Mirror", (0, 0, 7)).raypoly, surface="MIRROR", reflectance=0.8, use_smooth=True)
    _cube("Room", (0, 0, 0), 30)
    colours = {
        "ONE": {"wavelength": 633},
        "LINES": {"power": 2},
        "SPECTRUM": {"shortest": 450, "longest": 700, "colors": 4},
        "LIST": {"wavelengths": "500, 600.5"},
    }
    for kind, values in colours.items():
        source(kind, (0.01, 0.02, 0), (0, 0, 0), pattern="DISC", count=9, light=kind, **values)
    bpy.ops.raypoly.add_source(pattern="SCANNER", preset="HDL-32E", location=(5, 5, 0))
    assign(bpy.context.object.raypoly_rays, steps=7, noise=0.1, dropout=0.2, seed=3, min_range=1)
    assign(settings, bounces=30, min_power=0.01, detector_view="IRRADIANCE", map_resolution=9)
    assign(settings, smooth_normals=True, surface_data=True, color_by="INTENSITY")
    survey = settings.id_data.raypoly_survey
    assign(survey, quantity="COVERAGE", use_spacing=True, spacing=0.3, use_cone=True, rays=99)
    assign(survey, latitude=-33, north_angle=0.4, last_day="04-01", below_sky_view=0.4)


def camera(settings: bpy.types.PropertyGroup) -> None:
    scene = settings.id_data
    bpy.ops.mesh.primitive_monkey_add()
    settings.collection = bpy.data.collections.new("Targets")
    settings.collection.objects.link(placed("Head", (0.03, 0, 0), (-70, 5, 0)))
    _cube("Left Out", (0, 0, 0))
    bpy.ops.object.camera_add()
    scene.camera = placed("Camera", (0, 0.01, 5))
    assign(scene.render, resolution_x=24, resolution_y=18)
    assign(settings, source="CAMERA", use_render_size=True, ray_count=77, method="PROJECTION")
    assign(settings, targets="COLLECTION", engine="NUMPY", query="ALL", skip_back_faces=True)
    assign(settings, use_max_distance=True, max_distance=4.9, live=True, color_by="ANGLE")
    assign(settings, inspect="RESULT", inspect_ray=3, inspect_hit=1, inspect_active=True)
    assign(settings, point_size=9, line_width=2, normal_length=0.3, miss_length=2)
    assign(settings, most_hits_drawn=99, most_rays_drawn=9, show_through=True)
    for part in ("hits", "normals", "rays", "misses", "quadrics"):
        setattr(settings, f"show_{part}", False)
    for i, part in enumerate(("hit", "normal", "ray", "miss", "quadric")):
        setattr(settings, f"{part}_color", (i / 4, 0.5, 0.25, 0.75))


def ray_file(settings: bpy.types.PropertyGroup) -> None:
    _cube("Crème, =1", (0, 0, 0))
    assign(settings, source="FILE", ray_file="//rays.csv", query="ALL")
