"""How the property groups reach the running add-on, which lies above them."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import bpy

from ...casting.results import Result
from ...surveys.survey import Survey


class Edit(Enum):
    """The kind of setting that was changed."""

    OBJECT = auto()  # an object's; the dependency graph reports it too
    LOOK = auto()  # one that changes only what is drawn
    OPTION = auto()  # one that changes answers
    CHOICE = auto()  # of sources or targets
    LIVE = auto()  # the Live switch


@dataclass
class Listener:
    """What the property groups call. `runtime.activity` fills it in when it is registered."""

    edited: Callable[[Edit, bpy.types.ID], None] = lambda edit, owner: None
    has_inside: Callable[[bpy.types.Object], bool] = lambda obj: False
    job_of: Callable[[bpy.types.Scene], str] = lambda scene: "CAST"
    result_of: Callable[[bpy.types.Scene], Result | None] = lambda scene: None
    survey_of: Callable[[bpy.types.Scene], Survey | None] = lambda scene: None


listener = Listener()


def notice(edit: Edit) -> Callable[[bpy.types.PropertyGroup, bpy.types.Context], None]:
    """An `update` function for a property."""
    return lambda group, context: listener.edited(edit, group.id_data)


def option(
    kind: Callable[..., object], name: str, description: str = "", **details: object
) -> object:
    """Declare a scene's setting that changes answers. It cannot be animated."""
    details = {"options": set(), "update": notice(Edit.OPTION), **details}
    return kind(name=name, description=description, **details)


def look(
    kind: Callable[..., object], name: str, description: str = "", **details: object
) -> object:
    """Declare a scene's setting that changes only what is drawn."""
    return option(kind, name, description, update=notice(Edit.LOOK), **details)


def automatic(key: str, name: str, description: str, edit: Edit, instead_of: str = "") -> object:
    """A switch that is on until `instead_of` is set, but not in groups of version 1.

    Its own default could not say that, so a choice is kept in `chosen_<key>`.
    """

    def get(group: bpy.types.PropertyGroup) -> bool:
        if chosen := getattr(group, f"chosen_{key}"):
            return bool(chosen > 0)
        return group.version != 1 and not (instead_of and group.is_property_set(instead_of))

    def keep(group: bpy.types.PropertyGroup, value: bool) -> None:
        setattr(group, f"chosen_{key}", 1 if value else -1)

    return option(bpy.props.BoolProperty, name, description, get=get, set=keep, update=notice(edit))
