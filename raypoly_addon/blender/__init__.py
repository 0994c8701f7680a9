"""Everything that needs Blender."""

import atexit
import sys
import types

try:
    __import__("bpy")
except ModuleNotFoundError:
    raise ModuleNotFoundError(
        "this needs Blender, and its bpy module is not installed. It exists for Python 3.11 and "
        f"3.13, and this is {sys.version_info[0]}.{sys.version_info[1]}",
        name="bpy",
    ) from None


def _let_go_of_bpy() -> None:
    """The 4.x `bpy` wheels crash at exit if anything still holds their module.

    Blender never releases property callbacks, and through their globals those hold it.
    """
    for name, module in list(sys.modules.items()):
        if name.startswith(__name__) and (bpy := vars(module).get("bpy")):
            vars(module)["bpy"] = types.SimpleNamespace(**vars(bpy))


atexit.register(_let_go_of_bpy)
