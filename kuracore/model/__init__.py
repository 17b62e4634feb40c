"""The model in plain NumPy: its parts, its equations and exp(hV)."""
