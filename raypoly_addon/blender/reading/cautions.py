"""Where what rays see is not what the user sees, or will see in a render."""

import bpy

from .visibility import Ids, Names, enabled_ids, shown_ids, with_backdrops

WITH_FACES = {"MESH", "CURVE", "FONT", "SURFACE", "META"}
_MOST_NAMED = 3
_OUTLINES = ("WIRE", "BOUNDS")
_ANY_LEVEL = 99  # more levels of subdivision than Blender allows


def sculpting_warning(obj: bpy.types.Object, name: str) -> str:
    """A warning if Sculpt Mode keeps the object's detail where no script can read it, or ""."""
    if obj.mode != "SCULPT":
        return ""
    if obj.use_dynamic_topology_sculpting:
        return f"'{name}' is read without its Dyntopo strokes: leave Sculpt Mode to include them"
    if any(m.type == "MULTIRES" and m.show_viewport and m.sculpt_levels for m in obj.modifiers):
        return f"'{name}' is read without its Multires detail: leave Sculpt Mode to include it"
    return ""


def is_outline(obj: bpy.types.Object, owner: bpy.types.Object) -> bool:
    """Whether the viewport draws it without faces. `owner` is its instancer, or else itself."""
    return obj.display_type in _OUTLINES or owner.display_type in _OUTLINES


def faces_camera(obj: bpy.types.Object, owner: bpy.types.Object) -> bool:
    """Whether both it and its owner are visible to a render's camera rays."""
    return bool(obj.visible_camera and owner.visible_camera)


def is_rendered(obj: bpy.types.Object, owner: bpy.types.Object, rendered: Ids) -> bool:
    """Whether a render shows it, given the objects that are enabled for renders."""
    left_out = owner.instance_type == "COLLECTION" and obj.hide_render
    return owner.session_uid in rendered and faces_camera(obj, owner) and not left_out


def outline_caution(name: str) -> str:
    return (
        f"'{name}' stops rays, but is drawn as an outline and never renders: "
        "cast As Rendered, or set it to Ignore"
    )


def viewport_misses_changes(view_layer: bpy.types.ViewLayer) -> bool:
    """Whether a render uses something that the viewport leaves out, and so never reports."""
    if enabled_ids(view_layer, "hide_render") - enabled_ids(view_layer):
        return True
    objects = (obj for obj in bpy.data.objects if obj.modifiers or obj.hide_viewport)
    return any(part.hide_viewport for part in bpy.data.collections) or any(
        obj.hide_viewport or any(m.show_render and not m.show_viewport for m in obj.modifiers)
        for obj in objects
    )


def unlike_render_warning(view_layer: bpy.types.ViewLayer) -> str:
    """A warning that names the objects that a render shows differently, or "".

    It is for images that were cast at the viewport's scene, and may be laid over a render.
    """
    scene = view_layer.id_data
    shown = shown_ids(view_layer, None)
    rendered = enabled_ids(view_layer, "hide_render")
    names = Names(scene)
    unlike = []
    for obj in (obj for layer in with_backdrops(view_layer) for obj in layer.objects):
        in_view = obj.session_uid in shown
        in_render = obj.session_uid in rendered and obj.visible_camera
        has_faces = obj.type in WITH_FACES or obj.is_instancer
        if has_faces and (in_view != in_render or (in_view and _detail_differs(obj, scene.render))):
            unlike.append(f"'{names.of(obj)}'")
    if not unlike:
        return ""

    listed = ", ".join(sorted(unlike)[:_MOST_NAMED])
    if len(unlike) > _MOST_NAMED:
        listed += f" and {len(unlike) - _MOST_NAMED:,} more"
    return f"A render shows {listed} differently: cast As Rendered for images that match it"


def _detail_differs(obj: bpy.types.Object, render: bpy.types.RenderSettings) -> bool:
    """Whether its modifiers or its resolution give a render other faces than the viewport."""
    most_in_view = render.simplify_subdivision if render.use_simplify else _ANY_LEVEL
    most_in_render = render.simplify_subdivision_render if render.use_simplify else _ANY_LEVEL
    for modifier in obj.modifiers:
        if modifier.show_viewport != modifier.show_render:
            return True
        if not modifier.show_render:
            continue
        if modifier.type == "SCREW" and modifier.steps != modifier.render_steps:
            return True
        if modifier.type in ("SUBSURF", "MULTIRES"):
            levels_in_view = min(modifier.levels, most_in_view)
            levels_in_render = min(modifier.render_levels, most_in_render)
            if levels_in_view != levels_in_render:
                return True

    # Metaballs, curves and text have a resolution of their own for renders.
    if obj.type == "META":
        return bool(obj.data.resolution != obj.data.render_resolution)
    curved = obj.type in ("CURVE", "FONT", "SURFACE")
    return curved and obj.data.render_resolution_u not in (0, obj.data.resolution_u)
