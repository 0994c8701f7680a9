"""A scene's settings for casting and for the overlay."""

import math

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...casting.results import Result
from ...engines.hits import Hits
from ...support.limits import LEAST_POWER, MAX_BOUNCES, MAX_HITS
from .common import HIDDEN, Declaration, numbered, overridable
from .notices import Edit, automatic, listener, look, notice, option

SOURCE_ITEMS = numbered(
    (0, "VIEW", "View", "A grid of rays through the 3D View"),
    (1, "CAMERA", "Camera", "A grid of rays through the scene camera's frame"),
    (2, "SELECTED", "Selected Objects", "Each selected object casts its own pattern"),
    (4, "SOURCES", "Ray Sources", "Every object that was made a ray source, whatever is selected"),
    (3, "FILE", "Ray File", "Rays listed in a CSV or NPY file"),
)
JOB_ITEMS = numbered(
    (1, "CAST", "Cast", "Where rays land, and how that is worked out"),
    (2, "MEASURE", "Measure", "Wall thickness, clearance, sky view, sun hours and coverage"),
    (3, "OPTICS", "Optics", "Light through lenses, mirrors and prisms"),
    (4, "SCAN", "Scan", "A point cloud from a scanner, over a range of frames"),
)
# From 4.5 on, a path property must declare that it understands Blender's // prefix.
_RELATIVE_PATHS = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def _colour(name: str, *default: float) -> Declaration:
    return look(
        FloatVectorProperty, name, subtype="COLOR_GAMMA", size=4, min=0, max=1, default=default
    )


def _get_job(group: bpy.types.PropertyGroup) -> int:
    """The job that was chosen, or until then the one that the scene holds."""
    numbers = {key: number for key, _, _, number in JOB_ITEMS}
    if group.chosen_job in numbers.values():
        return int(group.chosen_job)
    return numbers[listener.job_of(group.id_data)]


def _set_job(group: bpy.types.PropertyGroup, number: int) -> None:
    group.chosen_job = number


@overridable
class SceneSettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)
    job: look(EnumProperty, "Job", items=JOB_ITEMS, get=_get_job, set=_set_job)
    chosen_job: IntProperty(options=HIDDEN)

    source: option(
        EnumProperty,
        "Source",
        "Where rays come from",
        items=SOURCE_ITEMS,
        update=notice(Edit.CHOICE),
    )
    ray_count: option(
        IntProperty, "Rays in Grid", "At most this many", default=2500, min=1, soft_max=10**6
    )
    use_render_size: option(
        BoolProperty, "Every Pixel", "One ray for each pixel of the render, or of the view"
    )
    fit_view: automatic(
        "view", "Aim at Targets", "Spend the view's grid on the part that has targets", Edit.OPTION
    )
    ray_file: option(
        StringProperty,
        "File",
        "CSV with the columns ox, oy, oz, dx, dy, dz, or NPY of shape (N, 6)",
        subtype="FILE_PATH",
        options=_RELATIVE_PATHS,
    )
    method: option(
        EnumProperty,
        "Method",
        "How a point is tested against a polygon",
        items=numbered(
            (0, "AUTO", "Auto", "Watertight and fastest: the polygon is projected along the ray"),
            (1, "HALFSPACES", "1: Half-Spaces", "A plane through each edge. Keeps the boundary"),
            (2, "PROJECTION", "2: Projection", "Edge lines in 2D. Drops the boundary"),
            (3, "CROSSINGS", "Crossings", "Haines: count the edges that a half-line crosses"),
            (4, "WINDING", "Winding", "Weiler: add up quarter turns round the point"),
        ),
    )
    live: option(
        BoolProperty, "Live", "Cast again whenever the scene changes", update=notice(Edit.LIVE)
    )

    query: option(
        EnumProperty,
        "Find",
        items=numbered(
            (0, "FIRST", "First Hit", "Where each ray lands, and then where it bounces"),
            (1, "ALL", "All Hits", "Every surface along each straight ray"),
            (2, "OCCLUDED", "Occlusion", "Only whether each ray is blocked"),
        ),
    )
    bounces: option(
        IntProperty,
        "Bounces",
        "How often a ray may be reflected or refracted",
        default=8,
        min=0,
        max=MAX_BOUNCES,
        soft_max=64,
    )
    min_power: option(
        FloatProperty,
        "Least Power",
        "Where there are beam splitters, light ends below this share of its ray's power",
        default=LEAST_POWER,
        min=0,
        max=1,
        precision=5,
    )
    max_hits: option(
        IntProperty,
        "Hit Budget",
        "Stop a cast that finds more hits than this. Each takes about 100 bytes of memory",
        default=MAX_HITS,
        min=1,
    )
    use_max_distance: option(BoolProperty, "Limit Distance", "End rays at a distance")
    max_distance: option(
        FloatProperty, "Max Distance", "The length of a path", default=100, min=0, unit="LENGTH"
    )
    skip_back_faces: option(
        BoolProperty, "Skip Back Faces", "Pass through surfaces whose normals point away"
    )
    use_alpha: option(
        BoolProperty, "Alpha", "Let rays through where a material is transparent, as in Cycles"
    )
    scan_alpha: option(
        BoolProperty,
        "Alpha in Scans",
        "As Alpha, for scanners over a range of frames",
        default=True,
    )
    targets: option(
        EnumProperty,
        "Targets",
        items=numbered(
            (0, "VISIBLE", "Everything Visible", "All that the viewport shows"),
            (1, "COLLECTION", "Collection", "What is visible of one collection"),
            (2, "SELECTED", "Selection", "The objects that are selected when you cast"),
        ),
        update=notice(Edit.CHOICE),
    )
    collection: option(PointerProperty, "Collection", type=bpy.types.Collection)
    as_rendered: option(
        BoolProperty,
        "As Rendered",
        "Cast at what a render shows, with its visibility and modifier levels, "
        "in place of what the viewport shows",
    )
    engine: option(
        EnumProperty,
        "Engine",
        items=numbered(
            (0, "AUTO", "Auto", "Compiled when Numba is present and ready, else NumPy"),
            (1, "NUMPY", "NumPy", "Always available"),
        ),
    )
    surface_data: option(
        BoolProperty,
        "Surface Data",
        "Add each hit's smooth normal, UV and material to animations, exports and Hits to Mesh",
    )
    detector: look(
        PointerProperty, "Detector", "Measure the spot on this object", type=bpy.types.Object
    )

    detector_view: look(
        EnumProperty,
        "Show",
        "The picture of the detector in the viewport's corner",
        items=numbered(
            (0, "SPOTS", "Spots", "A spot diagram for each source, by wavelength"),
            (1, "IRRADIANCE", "Irradiance", "Power for each area"),
            (2, "NONE", "None", "No picture"),
        ),
    )
    map_resolution: look(
        IntProperty,
        "Pixels",
        "Across the irradiance map",
        default=32,
        min=2,
        max=4096,
        soft_max=256,
    )

    color_by: look(
        EnumProperty,
        "Color By",
        items=numbered(
            (0, "SINGLE", "Single Color", "The same for every hit"),
            (1, "OBJECT", "Object", "The object that was hit"),
            (2, "DISTANCE", "Distance", "From the ray's origin, or from the previous bounce"),
            (3, "ANGLE", "Angle of Incidence", "Between the ray and the normal"),
            (4, "SIDE", "Front or Back", "The side of the surface that was hit"),
            (5, "BOUNCE", "Bounce", "How many surfaces came before"),
            (6, "THICKNESS", "Thickness", "How much of the object lies along the ray"),
            (7, "INTENSITY", "Intensity", "Reflectance times the cosine of incidence"),
            (8, "TIME", "Time", "When it was hit, after Cast Animation"),
            (9, "CHANNEL", "Channel", "Of the scanner"),
            (10, "CLASS", "Class", "The semantic class of what was hit"),
        ),
    )
    use_color_range: look(BoolProperty, "Set Range", "Choose the values at the colors' two ends")
    color_low: look(FloatProperty, "From", min=0, precision=4, unit="LENGTH")
    color_high: look(FloatProperty, "To", default=1, min=0, precision=4, unit="LENGTH")
    angle_low: look(FloatProperty, "From", min=0, max=math.pi / 2, subtype="ANGLE")
    angle_high: look(
        FloatProperty, "To", default=math.pi / 2, min=0, max=math.pi / 2, subtype="ANGLE"
    )
    fit_colors: automatic(
        "colors", "Automatic", "Keep hits apart from the selection's colors", Edit.LOOK, "hit_color"
    )
    fit_normals: automatic(
        "normals", "Automatic", "Follow the size of what was hit", Edit.LOOK, "normal_length"
    )
    fit_misses: automatic(
        "misses", "Automatic", "Follow the distance to what was hit", Edit.LOOK, "miss_length"
    )
    fit_points: automatic(
        "points", "Automatic", "Draw smaller points where they would merge", Edit.LOOK, "point_size"
    )
    favor_hits: automatic(
        "rays", "Hits First", "Draw mostly rays that hit, however few of them do", Edit.LOOK
    )
    chosen_view: IntProperty(options=HIDDEN)
    chosen_colors: IntProperty(options=HIDDEN)
    chosen_normals: IntProperty(options=HIDDEN)
    chosen_misses: IntProperty(options=HIDDEN)
    chosen_points: IntProperty(options=HIDDEN)
    chosen_rays: IntProperty(options=HIDDEN)
    show_sources: look(BoolProperty, "Sources", "The outline of each source's beam", default=True)
    show_hits: look(BoolProperty, "Hits", default=True)
    show_normals: look(BoolProperty, "Normals", default=True)
    smooth_normals: look(
        BoolProperty, "Smooth Normals", "Draw the normals that Blender shades with"
    )
    show_rays: look(BoolProperty, "Rays", default=True)
    show_misses: look(BoolProperty, "Misses", "Rays that hit nothing, fading out", default=True)
    show_quadrics: look(BoolProperty, "Quadrics", default=True)
    show_through: look(BoolProperty, "Show Through", "Draw what is behind geometry too")
    hit_color: _colour("Hit Color", 1.0, 0.62, 0.0, 1.0)
    normal_color: _colour("Normal Color", 0.1, 0.5, 1.0, 1.0)
    ray_color: _colour("Ray Color", 0.94, 0.89, 0.26, 0.45)
    miss_color: _colour("Miss Color", 0.8, 0.47, 0.65, 0.5)
    quadric_color: _colour("Quadric Color", 0.45, 0.8, 0.75, 0.3)
    point_size: look(FloatProperty, "Point Size", default=6, min=1, max=64, subtype="PIXEL")
    line_width: look(FloatProperty, "Line Width", default=1.5, min=0.5, max=16, subtype="PIXEL")
    normal_length: look(FloatProperty, "Normal Length", default=0.15, min=0, unit="LENGTH")
    miss_length: look(
        FloatProperty,
        "Miss Length",
        "How far to draw escaping rays",
        default=5,
        min=0,
        unit="LENGTH",
    )
    most_hits_drawn: look(
        IntProperty, "Most Hits", "Draw an even share beyond this", default=50_000, min=1
    )
    most_rays_drawn: look(
        IntProperty, "Most Rays", "Draw an even share beyond this", default=200, min=1
    )

    inspect: option(
        EnumProperty,
        "Ray",
        "The ray whose working is shown",
        items=numbered(
            (0, "PINNED", "Pinned", "The ray that was pinned with the Probe tool"),
            (1, "RESULT", "From Result", "Any ray of the last cast"),
            (2, "OBJECT", "From Object", "The ray along an object's axis, wherever it is moved"),
        ),
    )
    inspect_object: option(
        PointerProperty,
        "Object",
        "The ray goes along its +Z, or -Z for a camera or a light",
        type=bpy.types.Object,
    )
    inspect_ray: option(IntProperty, "Number", "Which ray of the result", min=0)
    inspect_hit: option(IntProperty, "Hit", "Which of the ray's hits, from 0", min=0)
    inspect_active: option(
        BoolProperty, "Against Active", "Test the active object or face, whatever the ray hits"
    )
    show_inspector: look(BoolProperty, "Inspector", "Show one ray's working, here and in the view")
    inspect_method: look(
        EnumProperty,
        "Working",
        "The method whose working is shown",
        items=numbered(
            (0, "CAST", "As Cast", "The method that gives the cast's verdict"),
            (1, "HALFSPACES", "Method 1", "A half-space for each edge, in 3D"),
            (2, "PROJECTION", "Method 2", "A half-plane for each edge, in 2D"),
            (3, "CROSSINGS", "Crossings", "Haines: count the edges that a test ray crosses"),
            (4, "WINDING", "Winding", "Weiler: add up quarter turns round the point"),
        ),
    )
    inspect_step: look(IntProperty, "Step", "How many edges have been tested. 0 shows all", min=0)
    show_scan_conversion: look(
        BoolProperty, "20×20 Picture", "Test the middle of each of 400 cells by the same method"
    )

    @property
    def hits(self) -> Hits | None:
        """The last result, or None."""
        result = self.result
        return result.hits if result else None

    @property
    def result(self) -> Result | None:
        """The last result with its world, sources and time, or None."""
        return listener.result_of(self.id_data)
