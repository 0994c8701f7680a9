"""Polygon meshes, and the tiles that the engines test in place of their faces."""
