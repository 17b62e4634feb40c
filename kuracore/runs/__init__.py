"""A run to its end with no window, and what it gave."""
