"""From the library's data to Blender's: meshes, quadric empties and settings."""
