"""The public functions that put the other packages together."""
