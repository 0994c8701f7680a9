"""Ray files in, hit files out."""
