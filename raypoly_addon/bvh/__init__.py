"""Bounding volume hierarchies: one for each distinct mesh, and a top one over all instances.

An instance is a shape under a matrix: a target itself, or a leaf of a solid.

    scene            `SceneBVH`: all of the below for one world, as the arrays that engines read
    instance_map     which instances a world's targets become
    csg_trees        how the instances that are leaves combine into solids
    instance_table   working out each instance's row, and its box in the world
    instances        the columns of that row, and carrying rays and hits through it
    pools            which store a world uses, and which of its meshes need building
    store            the meshes' nodes and tiles, in tables that worlds share
    building         fitting boxes into float32 frames, and the top BVH
    morton           the NumPy builder; the compiled engine has its own
    nodes            the layout of a node, and how a ray enters a BVH
    classic_tests    the classic containment tests, set up for a store's tiles
"""
