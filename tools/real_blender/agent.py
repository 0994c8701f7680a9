"""Runs inside the window: executes the code that `Window.run` leaves in a folder."""

import ast
import json
import sys
import traceback
from pathlib import Path
from typing import Any

import bpy

FOLDER = Path(sys.argv[sys.argv.index("--") + 1])
names: dict[str, Any] = {"bpy": bpy}


def evaluate(code: str) -> Any:
    """The value of the last line, if that is an expression."""
    window = bpy.context.window_manager.windows[0]
    # A file browser may have taken the whole window.
    area = next((area for area in window.screen.areas if area.type == "VIEW_3D"), None)
    region = area and [region for region in area.regions if region.type == "WINDOW"][-1]
    space = area and area.spaces.active
    names.update(window=window, area=area, region=region, space=space, scene=window.scene)
    tree = ast.parse(code)
    last: Any = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    with bpy.context.temp_override(window=window, area=area, region=region):
        exec(compile(tree, "<test>", "exec"), names)
        return eval(compile(ast.Expression(last.value), "<test>", "eval"), names) if last else None


def poll() -> float:
    question = FOLDER / "question"
    if question.exists():
        code = question.read_text()
        question.unlink()
        try:
            answer = json.dumps(
                {"value": evaluate(code)}, default=lambda v: getattr(v, "tolist", lambda: list(v))()
            )
        except Exception:
            answer = json.dumps({"error": traceback.format_exc()})
        (FOLDER / "writing").write_text(answer)
        (FOLDER / "writing").replace(FOLDER / "answer")
    return 0.01


bpy.app.timers.register(poll, persistent=True)
