"""What the sidebar's panels have drawn. This runs inside the window."""

import bpy


def watch(addon):
    """Returns a function that gives the text of each heading, label and button, from the top."""
    sidebar = addon.blender.panels.common.Sidebar
    own_draw = sidebar.draw
    drawn = {}

    def draw(self, context):
        own_draw(self, context)
        drawn[type(self)] = self.layout.introspect()

    def texts():
        kinds = bpy.types.Panel.__subclasses__()
        panels = [kind for kind in kinds if issubclass(kind, sidebar) and kind.is_registered]
        found = []
        for panel in sorted(panels, key=lambda kind: getattr(kind, "bl_order", 0)):
            if panel.poll(bpy.context) and not hasattr(panel, "bl_parent_id"):
                found += [panel.bl_label, *_texts_in(drawn.get(panel, []))]
        return found

    sidebar.draw = draw
    return texts


def _texts_in(items):
    for item in items:
        yield from _texts_in(item.get("items", []))
        if item.get("draw_string"):
            yield item["draw_string"]
