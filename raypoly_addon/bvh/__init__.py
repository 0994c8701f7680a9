"""Bounding volume hierarchies: one for each mesh, and one over the instances of all shapes."""
