"""Constructive solid geometry: insides, and which crossings are hits on a target."""
