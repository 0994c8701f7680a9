"""The working of one ray, step by step, for the inspector to show.

- `surfaces`: against one face or one quadric.
- `solids`: against each node of a CSG tree.
- `paths`: the angles and the light at one hit of a traced path.
"""
