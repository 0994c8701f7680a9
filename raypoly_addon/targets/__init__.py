"""What rays are cast at: shapes, the solids made of them, and what their surfaces do to light.

target         what all targets have: a name, a matrix, a surface and perhaps an inside
shape          the interface of a kind of shape
mesh/          polygons, and the tiles that a BVH holds
quadric/       x'Qx = 0: its formulas, presets, equations and tessellation
lens/          a solid of revolution between two faces
shape_kinds    the formulas that are built into the compiled engine
solid          CSG trees of shapes
table          a world's targets as arrays
surfaces       what each does to light, as arrays
glasses        indices by wavelength, by the formulas of `dispersion`, with names in `glass_table`
shading        a mesh's smooth normals, UVs and materials
tessellation   a curved surface as polygons
"""
