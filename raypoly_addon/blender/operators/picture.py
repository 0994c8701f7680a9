"""Saving the view as a picture."""

from pathlib import Path

import bpy
from bpy.props import IntProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from ...files.images import write_picture
from ..overlay.labels import screen_of
from ..overlay.pictures import draw_picture
from ..reading.views import main_region
from ..runtime.live import catch_up_now
from ..runtime.state import state_of
from ..runtime.windows import main_view
from .reporting import Reporting

_MOST_PIXELS = 8192  # along a side


class RAYPOLY_OT_save_picture(Reporting, ExportHelper, bpy.types.Operator):
    """Save the view as a PNG, with its rays, colors, legends and diagrams"""

    bl_idname = "raypoly.save_picture"
    bl_label = "Save Picture"
    filename_ext = ".png"

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", maxlen=1024)
    filter_glob: StringProperty(default="*.png", options={"HIDDEN"})
    width: IntProperty(name="Width", default=1920, min=16, max=_MOST_PIXELS, subtype="PIXEL")
    height: IntProperty(
        name="Height",
        description="0 keeps the shape of the view",
        min=0,
        max=_MOST_PIXELS,
        subtype="PIXEL",
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if main_view(context) else "A picture needs a 3D View, in a window"

    def run(self, context: bpy.types.Context) -> None:
        path = Path(bpy.path.abspath(self.filepath))
        if not path.name or path.is_dir():
            raise ValueError("Give the file a name")
        if path.suffix.lower() != ".png":
            path = path.with_name(f"{path.name}.png")

        catch_up_now(context)
        area = main_view(context)
        region = main_region(area, preferred=context.region if area == context.area else None)
        with context.temp_override(area=area, region=region):
            region.data.update()
            view_width, view_height = screen_of(context).free_size
            height = self.height or round(self.width * view_height / view_width)
            size = self.width, min(max(height, 1), _MOST_PIXELS)
            try:
                pixels = draw_picture(context, size)
            except RuntimeError as error:
                raise ValueError(f"The graphics card could not draw the picture: {error}") from None
        write_picture(path, pixels)

        if state_of(context.scene).shows_stale:
            self.report({"WARNING"}, "The picture shows a result that is out of date")
        self.report({"INFO"}, f"Wrote {path.name}, {size[0]}×{size[1]}")


CLASSES = (RAYPOLY_OT_save_picture,)
