"""The model: its sections, networks and terms, and its equations in plain NumPy."""
