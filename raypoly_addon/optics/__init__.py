"""Optical elements, from their dimensions."""
