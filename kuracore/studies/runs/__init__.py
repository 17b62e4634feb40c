"""A run to its end, and the curves of kept runs."""
