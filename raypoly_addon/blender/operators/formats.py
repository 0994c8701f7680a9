"""A menu of formats in a file dialog, which stays in step with the name's suffix."""

from pathlib import Path

import bpy
from bpy_extras.io_utils import ExportHelper


class ChoosingFormat:
    """For an operator with `filepath` and `file_format`, before ExportHelper."""

    suffixes: tuple[str, ...]  # those of its formats

    @property
    def filename_ext(self: bpy.types.Operator) -> str:
        return f".{self.file_format.lower()}"

    def check(self: bpy.types.Operator, context: bpy.types.Context) -> bool:
        # Typing a known suffix picks that format. Picking a format changes the suffix.
        typed = Path(self.filepath).suffix.lower()
        shown = getattr(self, "format_shown", None)
        if typed in self.suffixes and shown in (None, self.file_format):
            self.file_format = typed[1:].upper()
        self.format_shown = self.file_format

        if typed in self.suffixes and typed != self.filename_ext:
            self.filepath = str(Path(self.filepath).with_suffix(self.filename_ext))
            return True
        return bool(ExportHelper.check(self, context))

    def chosen_path(self: bpy.types.Operator) -> Path:
        """The absolute path, with the format's suffix added unless it ends in a known one."""
        path = Path(bpy.path.abspath(self.filepath))
        if not path.name:
            raise ValueError("Give the file a name")
        if path.suffix.lower() in self.suffixes:
            return path
        return path.with_name(path.name + self.filename_ext)

    def named_path(self: bpy.types.Operator) -> Path:
        """As `chosen_path` if a format was chosen. Otherwise the name alone must tell it."""
        if self.properties.is_property_set("file_format"):
            return Path(self.chosen_path())
        return Path(bpy.path.abspath(self.filepath))
