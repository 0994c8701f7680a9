"""What is remembered while Blender runs, and kept in step with the scene."""
