"""What programs and stored files can rely on, as plain data."""

import argparse
import importlib
import inspect
from collections.abc import Callable

import bpy

from raypoly_addon.cli.arguments import make_parser

Facts = dict[str, object]

# Whatever the manual names, by its import path.
CALLABLES = {
    "raypoly_addon": "Mesh Mesh.placed Quadric Quadric.from_equation Quadric.placed Solid World "
    "World.contains World.spans World.visible World.surface_at World.intensity_at Glass.named "
    "Glass.index "
    "World.cast World.occluded World.trace World.outgoing Hits.on Hits.spot read_scene register "
    "unregister scan_convert",
    "raypoly_addon.patterns": "disc fan cone sphere grid scanner",
    "raypoly_addon.geometry.shapes": "lens",
    "raypoly_addon.geometry.planes": "projected_areas ray_plane",
    "raypoly_addon.files.hit_files": "write_hits",
    "raypoly_addon.files.ray_files": "read_rays",
    "raypoly_addon.files.prescriptions": "read_zmx",
    "raypoly_addon.files.survey_files": "write_survey",
    "raypoly_addon.sensors": "Scanner Scanner.pattern read_calibration",
    "raypoly_addon.surveys": "thickness clearance sky_view sun_hours coverage sun_directions "
    "Viewpoint Survey.under Survey.area_under Survey.regions Survey.thin_regions Survey.figures "
    "Survey.by_object",
    "raypoly_addon.cli": "main",
}
GROUPS = {
    "Object": ("raypoly", "raypoly_optic", "raypoly_quadric", "raypoly_rays", "raypoly_solid"),
    "Collection": ("raypoly",),
    "Scene": ("raypoly", "raypoly_survey"),
}


def interface() -> dict[str, Facts]:
    """The add-on must be registered."""
    return {
        "callables": {
            f"{module}:{name}": _parameters(_found(module, name))
            for module, names in CALLABLES.items()
            for name in names.split()
        },
        "operators": {
            name: _properties(getattr(bpy.ops.raypoly, name).get_rna_type())
            for name in dir(bpy.ops.raypoly)
        },
        "groups": {
            f"{owner}.{name}": _properties(
                getattr(bpy.types, owner).bl_rna.properties[name].fixed_type
            )
            for owner, names in GROUPS.items()
            for name in names
        },
        "commands": _commands(),
    }


def _found(module: str, name: str) -> Callable[..., object]:
    found = importlib.import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def _parameters(function: Callable[..., object]) -> list[Facts]:
    return [
        {"name": p.name, "kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": repr(p.default)})
        for p in inspect.signature(function).parameters.values()
    ]


def _properties(struct: bpy.types.Struct) -> Facts:
    return {p.identifier: _property(p) for p in struct.properties if p.is_runtime}


def _property(described: bpy.types.Property) -> Facts:
    facts: Facts = {"type": described.type, "animatable": described.is_animatable}
    if described.type in ("POINTER", "COLLECTION"):
        return facts | {"to": described.fixed_type.identifier}
    is_array = getattr(described, "is_array", False)
    facts["default"] = list(described.default_array) if is_array else described.default
    if described.type == "ENUM":
        facts["numbers"] = {item.identifier: item.value for item in described.enum_items}
    if described.type in ("INT", "FLOAT"):
        facts["range"] = [described.hard_min, described.hard_max]
    return facts


def _commands() -> Facts:
    actions = make_parser(inside_blender=False)._actions
    (commands,) = (a.choices for a in actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: {
            flag: {
                "action": type(action).__name__,
                "default": action.default,
                "choices": list(action.choices or ()),
            }
            for action in parser._actions
            for flag in action.option_strings
        }
        for command, parser in commands.items()
    }


def stored_values() -> dict[str, Facts]:
    """Every setting of every scene, collection and object in the open file."""
    return {
        f"{owner} {block.name}.{name}": _values(getattr(block, name))
        for owner in GROUPS
        for block in getattr(bpy.data, f"{owner.lower()}s")
        for name in GROUPS[owner]
        if block.is_property_set(name)
    }


def _values(group: bpy.types.PropertyGroup) -> Facts:
    values: Facts = {}
    for name in _properties(group.bl_rna).keys() - {"version", "name"}:
        value = getattr(group, name)
        if isinstance(value, bpy.types.ID):
            value = value.name
        elif isinstance(value, bpy.types.bpy_prop_collection):
            value = [_values(item) for item in value]
        values[name] = value if isinstance(value, str | float | int | None) else list(value)
    return values
