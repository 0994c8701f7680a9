"""The working of one ray, for the inspector."""
