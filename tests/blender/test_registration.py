import bpy

import raypoly_addon


def traces():
    handlers = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
    groups = [g.__name__ for g in bpy.types.PropertyGroup.__subclasses__() if g.is_registered]
    menus = (bpy.types.VIEW3D_MT_add, bpy.types.TOPBAR_MT_file_export)
    return (
        [len(listed) for listed in handlers if isinstance(listed, list)],
        [name for name in dir(bpy.types) if "raypoly" in name.lower()],
        sorted(groups),
        [sorted(owner.bl_rna.properties.keys()) for owner in (bpy.types.Object, bpy.types.Scene)],
        [len(menu._dyn_ui_initialize()) for menu in menus],
    )


def test_disabling_leaves_nothing_behind():
    before = traces()
    for _ in range(2):
        raypoly_addon.register()
        assert all(a != b for a, b in zip(traces(), before, strict=True))
        raypoly_addon.unregister()
        assert traces() == before
