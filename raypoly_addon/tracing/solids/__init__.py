"""Insides: which stretches of a ray are within a target, and what follows from that."""
