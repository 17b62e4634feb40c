"""Trajectories that another program wrote."""
