"""Times RayPoly beside the other ray casters that a Blender user has."""
