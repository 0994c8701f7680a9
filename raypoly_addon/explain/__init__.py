"""The working of one ray, step by step, for the inspector to show.

- `faces`: against one face, and `edges`: one method's test of it, an edge at a time.
- `quadrics`: against one quadric.
- `solids`: against each node of a CSG tree.
- `paths`: the angles and the light at one hit of a traced path.
"""
