"""A widget that paints pictures, with OpenGL or without."""
