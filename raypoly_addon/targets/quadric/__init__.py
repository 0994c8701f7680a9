"""Quadrics: their equations, presets, formulas for the engines, and tessellations."""
