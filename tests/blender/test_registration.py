import re
import threading

import bpy
import pytest

import raypoly_addon
from support import ROOT
from support.scenes import add, add_quadric, add_source, cast, linked, reloaded


def handlers():
    lists = {name: getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)}
    lists = {name: listed for name, listed in lists.items() if isinstance(listed, list)}
    return {n for n, listed in lists.items() if any("raypoly" in h.__module__ for h in listed)}


def traces():
    groups = [g.__name__ for g in bpy.types.PropertyGroup.__subclasses__() if g.is_registered]
    menus = (bpy.types.VIEW3D_MT_add, bpy.types.TOPBAR_MT_file_export)
    return (
        handlers(),
        [name for name in dir(bpy.types) if "raypoly" in name.lower()],
        sorted(groups),
        [sorted(owner.bl_rna.properties.keys()) for owner in (bpy.types.Object, bpy.types.Scene)],
        [len(menu._dyn_ui_initialize()) for menu in menus],
    )


def test_disabling_leaves_nothing_behind():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    before = traces()
    for _ in range(2):
        raypoly_addon.register()
        add_quadric()
        assert all(a != b for a, b in zip(traces(), before, strict=True))
        raypoly_addon.unregister()
        assert traces() == before


def is_asleep():
    return handlers() <= {"load_post", "blend_import_post"}


def test_no_handler_runs_until_the_add_on_is_used(scene, tmp_path):
    add()
    add_source()
    assert is_asleep()
    cast()
    assert not is_asleep()
    reloaded(tmp_path / "plain.blend")
    assert is_asleep()
    bpy.context.scene.raypoly.live = True
    assert not is_asleep()
    reloaded(tmp_path / "live.blend")
    assert not is_asleep()


@pytest.mark.skipif(bpy.app.version < (4, 3), reason="Blender tells of linking from 4.3")
def test_a_quadric_from_another_file_wakes_it(scene, tmp_path):
    linked(tmp_path / "kit.blend", add_quadric())
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    assert is_asleep()
    with bpy.data.libraries.load(str(tmp_path / "kit.blend")) as (_, loaded):
        loaded.objects = ["Sphere"]
    assert not is_asleep()


def test_the_add_on_edits_neither_the_import_path_nor_the_modules():
    edits = r"sys\.(path|modules)(\[.*\])?( *\+?=[^=]|\.(append|insert|extend|update))|PYTHONPATH"
    files = (ROOT / "raypoly_addon").rglob("*.py")
    assert [path.name for path in files if re.search(edits, path.read_text("utf-8"))] == []


def test_another_thread_is_refused_and_its_handlers_read_nothing(scene):
    add()
    add_source()
    cast()
    errors = []

    class Untouchable:
        def __getattr__(self, name):
            errors.append(f"read {name}")

    def elsewhere():
        for listed in (bpy.app.handlers.depsgraph_update_post, bpy.app.handlers.frame_change_post):
            for handler in (h for h in listed if "raypoly" in h.__module__):
                handler(Untouchable(), Untouchable())
        try:
            raypoly_addon.read_scene()
        except ValueError as error:
            errors.append(str(error))

    thread = threading.Thread(target=elsewhere)
    thread.start()
    thread.join()
    assert errors == ["Blender's data can be read only from its main thread"]
