"""The command line's use of Blender: open a scene, and plan casts in it. Nothing is saved."""
