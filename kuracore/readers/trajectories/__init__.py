"""Other programs' trajectories."""
