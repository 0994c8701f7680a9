"""Labelling a scene, and scanning it to a data set."""

import re
from itertools import count
from pathlib import Path

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from ...files.kitti import sequences_in
from ...support.wording import counted
from ..reading.classes import own_class
from .animation import cast_animation, deskew_property
from .cast import FromSettings
from .reporting import Reporting

# SemanticKITTI's numbers, by the words that a collection's name may have for them.
_USUAL_CLASSES = {
    10: "car vehicle traffic",
    11: "bicycle bike",
    13: "bus buses",
    15: "motorcycle",
    18: "truck",
    30: "person people pedestrian",
    31: "bicyclist cyclist",
    40: "road",
    44: "parking",
    48: "sidewalk pavement",
    50: "building house",
    51: "fence",
    70: "vegetation tree bush bushes",
    71: "trunk",
    72: "terrain grass",
    80: "pole",
    81: "sign",
}
_CLASS_OF_WORD = {word: n for n, words in _USUAL_CLASSES.items() for word in words.split()}
_FIRST_OTHER_CLASS = 100  # SemanticKITTI has none from here to 251


class RAYPOLY_OT_number_collections(Reporting, bpy.types.Operator):
    """Give collections a class: SemanticKITTI's for names such as Cars, or else a new number"""

    bl_idname = "raypoly.number_collections"
    bl_label = "Number Collections"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        unclassed = [each for each in bpy.data.collections if not own_class(each)]
        local = [each for each in unclassed if not each.library]
        for collection in local:
            if number := _usual_class(collection.name):
                collection.raypoly.semantic_class = number

        taken = set(map(own_class, (*bpy.data.collections, *bpy.data.objects)))
        free = (number for number in count(_FIRST_OTHER_CLASS) if number not in taken)
        for layer in context.view_layer.layer_collection.children:
            if layer.collection in local and _needs_own_class(layer):
                layer.collection.raypoly.semantic_class = next(free)

        numbered = len([*filter(own_class, local)])
        self.report({"INFO"}, f"Gave a class to {counted(numbered, 'collection')}")
        if linked := [each for each in unclassed if each.library]:
            advice = "give it a class in its own file, or give one to what instances it"
            self.report({"WARNING"}, f"'{linked[0].name}' is linked: {advice}")


def _needs_own_class(layer: bpy.types.LayerCollection) -> bool:
    """Not if that would overrule another: as in a store of assets that are instanced."""
    collection = layer.collection
    family = {collection, *collection.children_recursive}
    if own_class(collection) or not layer.is_visible:
        return False
    if any(obj.instance_collection in family for obj in bpy.data.objects):
        return False
    classed = [each for each in bpy.data.collections if own_class(each) and each not in family]
    return set(collection.all_objects).isdisjoint(
        obj for each in classed for obj in each.all_objects
    )


def _usual_class(name: str) -> int:
    """By the last word, since a Car Park is no car and a Traffic Sign is a sign."""
    word = ["", *re.findall("[a-z]+", name.lower())][-1]
    return _CLASS_OF_WORD.get(word) or _CLASS_OF_WORD.get(word.removesuffix("s"), 0)


class RAYPOLY_OT_cast_dataset(FromSettings, ExportHelper, bpy.types.Operator):
    """Scan the frames, and write each turn with its labels and pose, as in SemanticKITTI"""

    bl_idname = "raypoly.cast_dataset"
    bl_label = "Cast to Data Set"
    filename_ext = "_dataset"
    check_extension = None

    filepath: StringProperty(name="Folder", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default="*.bin", options={"HIDDEN"})
    check_existing: BoolProperty(options={"HIDDEN"})
    deskew: deskew_property()

    def run(self, context: bpy.types.Context) -> None:
        if not self.filepath:
            raise ValueError("Give the folder a name")
        choices = {"dataset": bpy.path.abspath(self.filepath), "deskew": self.deskew}
        if (
            self.options.is_invoke
            and not bpy.app.background
            and sequences_in(Path(choices["dataset"]))
        ):
            bpy.ops.raypoly.replace_dataset("INVOKE_DEFAULT", **choices)
        else:
            cast_animation(self, **choices)


class RAYPOLY_OT_replace_dataset(Reporting, bpy.types.Operator):
    """Scan over a data set that exists"""

    bl_idname = "raypoly.replace_dataset"
    bl_label = "Replace Data Set?"
    bl_options = {"INTERNAL"}

    dataset: StringProperty(options={"HIDDEN"})
    deskew: deskew_property()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        manager = context.window_manager
        return set(manager.invoke_props_dialog(self, width=360, confirm_text="Replace"))

    def draw(self, context: bpy.types.Context) -> None:
        text = f"{Path(self.dataset).name} already has a scan"
        self.layout.label(text=text, icon="ERROR", translate=False)

    def run(self, context: bpy.types.Context) -> None:
        cast_animation(self, dataset=self.dataset, deskew=self.deskew)


CLASSES = (RAYPOLY_OT_number_collections, RAYPOLY_OT_cast_dataset, RAYPOLY_OT_replace_dataset)
