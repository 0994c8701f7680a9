"""Materials and images for Blender scenes."""

import bpy
import numpy as np

from .scenes import assign


def image_of(pixels, is_float=False):
    """From (rows, columns, 4), or from alphas (rows, columns) on white."""
    pixels = np.array(pixels, np.float32)
    if pixels.ndim == 2:
        pixels = np.dstack([np.ones((*pixels.shape, 3), np.float32), pixels])
    image = bpy.data.images.new("Image", *pixels.shape[1::-1], alpha=True, float_buffer=is_float)
    image.pixels.foreach_set(pixels.ravel())
    image.pack()
    return image


class Shader:
    """A new material in an object's next slot, with its Principled BSDF as `bsdf`."""

    def __init__(self, obj, **inputs):
        self.material = bpy.data.materials.new("Leaf")
        if self.material.node_tree is None:
            self.material.use_nodes = True
        obj.data.materials.append(self.material)
        self.tree = self.material.node_tree
        self.bsdf = self.tree.nodes["Principled BSDF"]
        self.feed(self.bsdf, {name.replace("_", " "): value for name, value in inputs.items()})

    def node(self, kind, inputs=None, **settings):
        node = assign(self.tree.nodes.new(f"ShaderNode{kind}"), **settings)
        self.feed(node, inputs or {})
        return node

    def feed(self, node, inputs):
        for key, value in inputs.items():
            if isinstance(value, bpy.types.Node):
                value = value.outputs[0]
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, node.inputs[key])
            else:
                node.inputs[key].default_value = value

    def image(self, pixels, inputs=None, is_float=False, **settings):
        return self.node("TexImage", inputs, image=image_of(pixels, is_float), **settings)

    def show(self, shader):
        self.feed(self.tree.nodes["Material Output"], {"Surface": shader})


def leaf_card(obj):
    """Make a quarter of it opaque, in stripes."""
    shader = Shader(obj)
    stripes = shader.image([[1, 0, 0, 0] * 8], interpolation="Closest")
    shader.feed(shader.bsdf, {"Alpha": stripes.outputs["Alpha"]})
    return obj
