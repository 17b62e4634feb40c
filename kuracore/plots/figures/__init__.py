"""Rendering descriptions with matplotlib."""
