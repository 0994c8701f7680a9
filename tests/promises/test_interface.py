"""Programs written against a release keep working. Additions are allowed."""

import json

import bpy
import pytest
from releases.interface import interface

import raypoly_addon
from support import RELEASES
from support.scenes import add, add_source, cast, collect, instance_of

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture
def then(release):
    return json.loads((release / "interface.json").read_text())


@pytest.fixture
def now(scene):
    return interface()


def test_calls_keep_their_arguments(then, now):
    for name, old in then["callables"].items():
        new = now["callables"][name]
        positional = [p for p in old if "POSITIONAL" in p["kind"]]
        assert new[: len(positional)] == positional, name
        assert [p for p in old if p not in new] == [], name
        assert all("default" in p or "VAR" in p["kind"] for p in new if p not in old), name


@pytest.mark.parametrize("part", ["operators", "groups"])
def test_properties_keep_their_types_defaults_numbers_and_ranges(part, then, now):
    for owner, properties in then[part].items():
        for name, old in properties.items():
            new, where = now[part][owner][name], f"{owner}.{name}"
            assert all(new.get(key) == old.get(key) for key in ("type", "default", "to")), where
            assert old.get("numbers", {}).items() <= new.get("numbers", {}).items(), where
            assert part == "operators" or new["animatable"] >= old["animatable"], where
            if "range" in old:
                assert new["range"][0] <= old["range"][0] <= old["range"][1] <= new["range"][1]
        assert owner in now[part]


def test_commands_keep_their_flags(then, now):
    for command, flags in then["commands"].items():
        for flag, old in flags.items():
            new = now["commands"][command][flag]
            assert (new["action"], new["default"]) == (old["action"], old["default"]), flag
            assert set(old["choices"]) <= set(new["choices"]), flag


def test_results_keep_their_fields(release, scene):
    instance_of(collect("Kit", add()), "Copy", (0, 0, 0))
    add_source()
    hits, result = cast(), scene.raypoly.result
    keywords = {"collection": None, "selected_only": False, "view_layer": bpy.context.view_layer}
    world = raypoly_addon.read_scene(scene, viewport=None, engine="numpy", **keywords)
    fields = {
        hits: "ray target face distance position normal direction front on_edge bounce instance "
        "first last missed engine engine_note concave_faces",
        result: "hits world seconds blocked",
        world: "targets names warnings",
        world.targets[0].instance: "number source path",
        raypoly_addon.Quadric.from_equation("z = 1"): "kind equation",
        raypoly_addon: "MAX_RAYS Hits",
    }
    assert [
        n for owner, names in fields.items() for n in names.split() if not hasattr(owner, n)
    ] == []
