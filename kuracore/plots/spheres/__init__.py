"""The oscillators on their spheres."""
