"""What an experiment holds besides its keys: code, trajectories, networks and tables."""
