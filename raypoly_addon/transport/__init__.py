"""What light does at its hits: interactions, media, bounces, branches and power."""
