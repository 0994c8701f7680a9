"""Driving a real Blender executable, for the tests and the screenshots."""
