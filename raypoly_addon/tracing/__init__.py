"""Worlds, hits, the hierarchy, the two engines, and bounces."""
