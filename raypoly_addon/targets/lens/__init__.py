"""Lenses: solids of revolution between two faces. `lens.py` has the shape."""
