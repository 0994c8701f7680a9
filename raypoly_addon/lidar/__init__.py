"""Scanners, and scans over many frames."""
