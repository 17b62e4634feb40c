"""The panels of what can be added to the equation. Each is hidden until it is in use."""
