"""Painting pictures, with OpenGL or without, and the view of the spheres."""
