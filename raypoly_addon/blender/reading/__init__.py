"""From Blender's data to the library's: targets, rays and units."""
