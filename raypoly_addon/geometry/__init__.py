"""The formulas: planes, containment tests, the roots of quadrics, and refraction."""
