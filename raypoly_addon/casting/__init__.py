"""The `World` that users cast at, sources of rays, and casts that run in slices."""
