"""Turning a table that was read into frequencies, a start or K: its shape, columns and units."""
